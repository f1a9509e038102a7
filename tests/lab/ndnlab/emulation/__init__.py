"""A large NLSR network that exists only in the lab's own process, beside real routers."""
