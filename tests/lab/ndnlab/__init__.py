"""A lab for black-box tests: Linux hosts in private network namespaces, with NDN routers and applications on them."""
