//! What the header fields of a client's request say of proxies on its way.

use std::net::{IpAddr, SocketAddr};

use tungstenite::http::HeaderMap;

/// What a request says of proxies. The client may have written any of it itself, so it is a reason to
/// trust a connection less, and never more.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Forwarding {
    /// Whether it has a field that proxies add, such as `Forwarded`, `Via` or `X-Real-IP`.
    pub is_forwarded: bool,
    /// The last address in `X-Forwarded-For`. If the nearest proxy sets that field, this is its client.
    pub client: Option<IpAddr>,
}

impl Forwarding {
    pub(super) fn of(headers: &HeaderMap) -> Self {
        let last_line = headers.get_all("x-forwarded-for").into_iter().next_back();
        Self {
            is_forwarded: headers.keys().any(|name| is_added_by_proxies(name.as_str())),
            client: last_line.and_then(|line| last_address(line.as_bytes())),
        }
    }
}

/// `name` is in lower case. Only `Forwarded` (RFC 7239), `Via` (RFC 9110, section 7.6.3) and `CDN-Loop`
/// (RFC 8586) are standard, and the many others are known by their form.
fn is_added_by_proxies(name: &str) -> bool {
    const WORDS: [&str; 8] =
        ["forwarded", "via", "cdn", "proxy", "envoy", "ip", "clientip", "remote"];
    name.split(['-', '_']).any(|word| WORDS.contains(&word))
}

/// What comes before the last comma is the client's own, and need not even be text.
fn last_address(list: &[u8]) -> Option<IpAddr> {
    let last = str::from_utf8(list.rsplit(|&byte| byte == b',').next()?).ok()?.trim();
    let with_port = || last.parse().ok().map(|address: SocketAddr| address.ip());
    Some(last.parse().ok().or_else(with_port)?.to_canonical())
}

#[cfg(test)]
mod tests {
    use tungstenite::http::HeaderName;

    use super::*;

    fn forwarding(fields: &[(&str, &str)]) -> Forwarding {
        let field = |&(name, value): &(&str, &str)| {
            (name.parse::<HeaderName>().unwrap(), value.as_bytes().try_into().unwrap())
        };
        Forwarding::of(&fields.iter().map(field).collect())
    }

    #[test]
    fn the_fields_of_proxies_are_told_from_those_of_browsers() {
        let of_proxies = "Forwarded VIA x-forwarded-for X-Forwarded-Proto X-Real-IP X_Real_IP \
            CF-Connecting-IP True-Client-IP CDN-Loop X-Envoy-External-Address X-Remote-Addr";
        for name in of_proxies.split(' ') {
            assert!(forwarding(&[("Host", "r"), (name, "")]).is_forwarded, "{name}");
        }
        let of_browsers = "Origin User-Agent Cookie Pragma Cache-Control Accept-Encoding \
            Sec-WebSocket-Extensions Sec-Fetch-Site Authorization";
        for name in of_browsers.split(' ') {
            assert!(!forwarding(&[(name, "")]).is_forwarded, "{name}");
        }
    }

    #[test]
    fn the_client_is_the_address_that_the_nearest_proxy_added() {
        for (lines, client) in [
            (&["10.0.0.1, 203.0.113.7"][..], Some("203.0.113.7")),
            (&["10.0.0.1", "é,::ffff:203.0.113.7"], Some("203.0.113.7")),
            (&["[2001:db8::7]:4711"], Some("2001:db8::7")),
            (&["10.0.0.1, unknown"], None),
        ] {
            let fields: Vec<_> = lines.iter().map(|line| ("X-Forwarded-For", *line)).collect();
            assert_eq!(forwarding(&fields).client, client.map(|client| client.parse().unwrap()));
        }
    }
}
