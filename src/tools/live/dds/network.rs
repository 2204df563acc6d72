//! The environment variables that say where a node looks for others.

use anyhow::{Context, Result, bail};
use rustdds::DomainParticipantBuilder;
use std::net::Ipv4Addr;

/// The ports of a higher domain lie beyond 65535.
const MAX_DOMAIN: u16 = 232;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Network {
    domain: u16,
    is_local: bool,
}

impl Network {
    pub fn of(variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let variable = |name| variable(name).map(|value| value.trim().to_owned()).filter(|value| !value.is_empty());
        let domain = variable("ROS_DOMAIN_ID").unwrap_or("0".into());
        let number = domain.parse().ok().filter(|number| *number <= MAX_DOMAIN);
        let domain =
            number.with_context(|| format!("ROS_DOMAIN_ID is `{domain}`, but must be from 0 to {MAX_DOMAIN}"))?;
        let is_local = match variable("ROS_AUTOMATIC_DISCOVERY_RANGE").as_deref() {
            _ if variable("ROS_LOCALHOST_ONLY").is_some_and(|value| value == "1") => true,
            Some("LOCALHOST") => true,
            None | Some("SUBNET" | "SYSTEM_DEFAULT") => false,
            Some(other) => {
                bail!("ROS_AUTOMATIC_DISCOVERY_RANGE is `{other}`, but must be LOCALHOST, SUBNET or SYSTEM_DEFAULT")
            }
        };
        if variable("ROS_SECURITY_ENABLE").is_some_and(|value| value == "true") {
            bail!("ROS_SECURITY_ENABLE is true, but this node can neither authenticate nor encrypt");
        }
        for name in ["ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"].into_iter().filter(|name| variable(name).is_some()) {
            log::warn!("{name} is set, but this node finds others only by multicast and on the local host");
        }
        if variable("RMW_IMPLEMENTATION").is_some_and(|name| name.contains("zenoh")) {
            log::warn!("RMW_IMPLEMENTATION names Zenoh, but this node speaks only DDS");
        }
        Ok(Self { domain, is_local })
    }

    pub fn builder(&self) -> DomainParticipantBuilder {
        let builder = DomainParticipantBuilder::new(self.domain);
        if self.is_local { builder.with_only_networks([Ipv4Addr::LOCALHOST]) } else { builder }
    }
}

impl std::fmt::Display for Network {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "domain {}{}", self.domain, if self.is_local { " on the local host" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn network(setting: &str) -> Result<Network> {
        Network::of(|name| setting.strip_prefix(name)?.strip_prefix('=').map(Into::into))
    }

    #[test]
    fn the_environment_chooses_the_domain_and_the_range() {
        for (setting, domain, is_local) in [
            ("ROS_DOMAIN_ID=", 0, false),
            ("ROS_DOMAIN_ID=232", 232, false),
            ("ROS_LOCALHOST_ONLY=0", 0, false),
            ("ROS_LOCALHOST_ONLY=1", 0, true),
            ("ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST", 0, true),
        ] {
            assert_eq!(network(setting).unwrap(), Network { domain, is_local });
        }
        for setting in ["ROS_DOMAIN_ID=233", "ROS_AUTOMATIC_DISCOVERY_RANGE=OFF", "ROS_SECURITY_ENABLE=true"] {
            assert!(network(setting).is_err(), "{setting}");
        }
    }
}
