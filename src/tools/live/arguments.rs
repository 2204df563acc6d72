//! What follows `--ros-args`: remappings, parameters and parameter files.

use super::names::{Names, Remap, for_node};
use super::value::Value;
use crate::Config;
use crate::tools::io::read_text;
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;
use yaml_rust2::{Yaml, YamlLoader};

/// Flags of every node that mean nothing to this one, with a value and without.
const IGNORED_WITH_VALUE: [&str; 5] = ["--log-level", "--log-config-file", "--log-file-name", "--enclave", "-e"];
const IGNORED_LOGS: [&str; 3] = ["rosout-logs", "stdout-logs", "external-lib-logs"];

/// The arguments that every ROS 2 node takes.
#[derive(Debug, Clone)]
pub struct RosArguments {
    pub(super) names: Names,
    /// Those for this node. A later one beats an earlier one.
    pub(super) parameters: Vec<(String, Value)>,
}

impl RosArguments {
    /// Parses the words that follow `--ros-args`, and reads the parameter files.
    pub fn parse(words: &[String]) -> Result<Self> {
        let (mut words, mut remaps, mut sources) = (words.iter().map(String::as_str), Vec::new(), Vec::new());
        while let Some(flag) = words.next() {
            let mut value = || words.next().with_context(|| format!("--ros-args {flag} needs a value"));
            let switch = flag.strip_prefix("--enable-").or(flag.strip_prefix("--disable-"));
            match flag {
                "-r" | "--remap" => {
                    let rule = value()?;
                    remaps.push(Remap::parse(rule).with_context(|| format!("{flag} {rule}"))?);
                }
                "-p" | "--param" | "--params-file" => sources.push((flag, value()?)),
                _ if IGNORED_WITH_VALUE.contains(&flag) => drop(value()?),
                _ if flag == "--ros-args" || switch.is_some_and(|logs| IGNORED_LOGS.contains(&logs)) => {}
                _ => bail!("`{flag}` is no ROS argument; there are -r, -p and --params-file, and -- ends them"),
            }
        }
        let mut arguments = Self { names: Names::new(&remaps)?, parameters: Vec::new() };
        for (flag, value) in sources {
            let added = match flag {
                "--params-file" => read_text(Path::new(value)).and_then(|text| arguments.add_file(&text)),
                _ => arguments.add_assignment(value),
            };
            added.with_context(|| format!("{flag} {value}"))?;
        }
        Ok(arguments)
    }

    /// The parameters that are config keys or `preset`, as a config file would set them.
    pub fn settings(&self) -> Vec<(String, String)> {
        let settings = self.parameters.iter().filter(|(name, _)| is_setting(name));
        settings.map(|(name, value)| (name.clone(), value.to_string())).collect()
    }

    fn add_assignment(&mut self, text: &str) -> Result<()> {
        let (name, value) = text.split_once(":=").context("a parameter is NAME:=VALUE")?;
        let (node, name) = for_node(name);
        if node.is_none_or(|node| node == self.names.name || node == self.names.node()) {
            let value = YamlLoader::load_from_str(value)?.first().map_or(Value::Text(String::new()), Value::from);
            self.parameters.push((name.into(), value));
        }
        Ok(())
    }

    fn add_file(&mut self, text: &str) -> Result<()> {
        YamlLoader::load_from_str(text)?.iter().try_for_each(|document| self.add_nodes(&[], document))
    }

    /// Descends through namespaces and node names to each `ros__parameters`.
    fn add_nodes(&mut self, path: &[&str], yaml: &Yaml) -> Result<()> {
        const FORM: &str =
            "a parameter file holds a node's name, under it `ros__parameters`, and under that the values";
        for (key, content) in yaml.as_hash().context(FORM)? {
            let key = key.as_str().context(FORM)?;
            if key != "ros__parameters" {
                let parts = path.iter().copied().chain(key.split('/').filter(|part| !part.is_empty()));
                self.add_nodes(&parts.collect::<Vec<_>>(), content)?;
                continue;
            }
            ensure!(!path.is_empty() && (content.as_hash().is_some() || content.is_null()), FORM);
            if matches(path, &self.names.node().split('/').skip(1).collect::<Vec<_>>()) && !content.is_null() {
                self.add_values("", content);
            }
        }
        Ok(())
    }

    fn add_values(&mut self, name: &str, yaml: &Yaml) {
        let Some(table) = yaml.as_hash() else { return self.parameters.push((name.into(), yaml.into())) };
        for (key, value) in table {
            self.add_values(format!("{name}.{}", Value::from(key)).trim_start_matches('.'), value);
        }
    }
}

pub(super) fn is_setting(name: &str) -> bool {
    name == "preset" || Config::default().get(name).is_ok()
}

/// `*` stands for one part of a node's full name, and `**` for any number.
fn matches(pattern: &[&str], name: &[&str]) -> bool {
    match (pattern, name) {
        (["**", rest @ ..], _) => (0..=name.len()).any(|skipped| matches(rest, &name[skipped..])),
        ([wanted, rest @ ..], [part, others @ ..]) => (*wanted == "*" || wanted == part) && matches(rest, others),
        _ => pattern.is_empty() && name.is_empty(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(words: &str) -> Result<RosArguments> {
        RosArguments::parse(&words.split(' ').map(Into::into).collect::<Vec<_>>())
    }

    #[test]
    fn a_file_gives_only_what_is_meant_for_this_node() {
        let mut arguments = parse("-r __ns:=/a/b -p seed:=1 -p other:seed:=2 --log-level warn").unwrap();
        let file = "
/**: {ros__parameters: {preset: indoor, foreign: 1}}
dogm: {ros__parameters: {seed: 3}}
/*/dogm: {ros__parameters: {seed: 4}}
a: {b/dogm: {ros__parameters: {grid: {resolution: 0.05}, grid.size_x: 20}}}
/a/*/dogm: {ros__parameters: {lidar: {remove_ground: false}}}";
        arguments.add_file(file).unwrap();
        let settings: Vec<_> = arguments.settings().iter().map(|(key, value)| format!("{key}={value}")).collect();
        let expected =
            ["seed=1", "preset=indoor", "grid.resolution=0.05", "grid.size_x=20", "lidar.remove_ground=false"];
        assert_eq!(settings, expected);
    }

    #[test]
    fn wrong_arguments_and_files_are_refused() {
        for words in ["-p", "-p seed=1", "scan:=x", "--params-file /no/such.yaml"] {
            assert!(parse(words).is_err(), "{words}");
        }
        for file in ["seed: 1", "ros__parameters: {seed: 1}", "dogm: {ros_parameters: {seed: 1}}", "dogm: ["] {
            assert!(parse("--ros-args").unwrap().add_file(file).is_err(), "{file}");
        }
    }
}
