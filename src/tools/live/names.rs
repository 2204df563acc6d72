//! The node's name, and how it expands and remaps the names of topics and services.

use anyhow::{Context, Result, ensure};

const DEFAULT_NAME: &str = "dogm";

/// What a name is the name of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Topic,
    Service,
}

/// A rule of the form `[node:][rostopic://|rosservice://]from:=to`.
#[derive(Debug, Clone)]
pub(super) struct Remap {
    node: Option<String>,
    kind: Option<Kind>,
    from: String,
    to: String,
}

impl Remap {
    pub fn parse(text: &str) -> Result<Self> {
        let (from, to) = text.split_once(":=").context("a remapping is FROM:=TO")?;
        let schemes = [("rostopic://", Kind::Topic), ("rosservice://", Kind::Service)];
        let scheme = schemes.into_iter().find(|(scheme, _)| from.contains(scheme));
        let from = scheme.map_or(from.to_owned(), |(scheme, _)| from.replacen(scheme, "", 1));
        let (node, from) = for_node(&from);
        Ok(Self { node: node.map(Into::into), kind: scheme.map(|scheme| scheme.1), from: from.into(), to: to.into() })
    }

    fn is_for(&self, name: &str) -> bool {
        self.node.as_ref().is_none_or(|node| node == name)
    }
}

/// Splits `node:rest`.
pub(super) fn for_node(text: &str) -> (Option<&str>, &str) {
    text.split_once(':').map_or((None, text), |(node, rest)| (Some(node), rest))
}

#[derive(Debug, Clone)]
pub(super) struct Names {
    pub name: String,
    /// Empty at the root, and otherwise such as `/robot`.
    pub namespace: String,
    /// With both sides expanded. The first that matches holds.
    remaps: Vec<Remap>,
}

impl Names {
    pub fn new(rules: &[Remap]) -> Result<Self> {
        let value = |keys: &[&str], node: &str| {
            rules.iter().find(|rule| keys.contains(&&*rule.from) && rule.is_for(node)).map(|rule| rule.to.as_str())
        };
        let name = value(&["__node", "__name"], DEFAULT_NAME).unwrap_or(DEFAULT_NAME);
        ensure!(is_token(name), "the node's name is `{name}`, but must be {TOKEN}");
        let namespace = value(&["__ns"], name).filter(|&namespace| namespace != "/").unwrap_or_default();
        ensure!(
            namespace.is_empty() || is_absolute(namespace),
            "the namespace is `{namespace}`, but must start with / and have parts of {TOKEN}"
        );
        let mut names = Self { name: name.into(), namespace: namespace.into(), remaps: Vec::new() };
        for rule in rules.iter().filter(|rule| rule.is_for(name) && !rule.from.starts_with("__")) {
            names.remaps.push(Remap { from: names.expand(&rule.from)?, to: names.expand(&rule.to)?, ..rule.clone() });
        }
        Ok(names)
    }

    /// Such as `/robot/dogm`.
    pub fn node(&self) -> String {
        format!("{}/{}", self.namespace, self.name)
    }

    /// The full name, before remapping.
    pub fn expand(&self, given: &str) -> Result<String> {
        let name = given.replace("{node}", &self.name).replace("{namespace}", "{ns}").replace("{ns}", &self.namespace);
        let full = match name.strip_prefix('~') {
            Some(rest) if rest.is_empty() || rest.starts_with('/') => self.node() + rest,
            _ if name.starts_with('/') => name,
            _ => format!("{}/{name}", self.namespace),
        };
        ensure!(is_absolute(&full), "`{given}` is no name in ROS, whose parts are {TOKEN}");
        Ok(full)
    }

    /// The full name, after remapping.
    pub fn resolve(&self, kind: Kind, name: &str) -> Result<String> {
        let full = self.expand(name)?;
        let rule = self.remaps.iter().find(|rule| rule.from == full && rule.kind.is_none_or(|only| only == kind));
        Ok(rule.map_or(full, |rule| rule.to.clone()))
    }
}

const TOKEN: &str = "letters, digits and underscores, with no digit first";

fn is_token(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

fn is_absolute(name: &str) -> bool {
    name.strip_prefix('/').is_some_and(|rest| rest.split('/').all(is_token))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(rules: &str) -> Result<Names> {
        Names::new(&rules.split_whitespace().map(Remap::parse).collect::<Result<Vec<_>>>()?)
    }

    #[test]
    fn names_expand_and_the_first_matching_rule_holds() {
        let rules = "other:__ns:=/no __node:=grid grid:__ns:=/robot ~/costmap:=map /robot/grid/costmap:=/late \
                     /tf:=tf dogm:scan:=/old rosservice://~/reset:=/clear grid:rostopic://odom:={node}/odom";
        let names = names(rules).unwrap();
        for (kind, name, expected) in [
            (Kind::Topic, "~/costmap", "/robot/map"),
            (Kind::Topic, "/tf", "/robot/tf"),
            (Kind::Topic, "scan", "/robot/scan"),
            (Kind::Topic, "~/reset", "/robot/grid/reset"),
            (Kind::Service, "~/reset", "/clear"),
            (Kind::Topic, "odom", "/robot/grid/odom"),
        ] {
            assert_eq!(names.resolve(kind, name).unwrap(), expected);
        }
    }

    #[test]
    fn what_is_no_name_is_refused() {
        for rule in ["scan", "scan:=", "__ns:=robot", "__ns:=/a/", "__node:=a/b", "a:=1b", "a//b:=c", "~a:=b"] {
            assert!(names(rule).is_err(), "{rule}");
        }
    }
}
