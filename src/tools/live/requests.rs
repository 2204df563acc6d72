//! The node's services: `reset`, `save` and `load`, and those through which ROS reaches parameters.

use super::node::State;
use super::parameters::{self, Parameter};
use super::snapshots::Files;
use super::value::{Value, sequence};
use crate::tools::io::Wire;
use crate::tools::output::ros::Cdr;
use anyhow::Result;
use std::collections::BTreeSet;

/// Reads a request, acts on it, and writes the reply.
pub(super) type Handler = fn(&mut State, &mut Wire<'_>, &mut Cdr) -> Result<()>;

/// Each service's name, type and handler.
pub(super) const SERVICES: [(&str, &str, Handler); 9] = [
    ("~/reset", TRIGGER, |state, _, reply| outcome(reply, reset(state))),
    ("~/save", TRIGGER, |state, _, reply| outcome(reply, save(state))),
    ("~/load", TRIGGER, |state, _, reply| outcome(reply, load(state))),
    ("~/list_parameters", "rcl_interfaces/ListParameters", list),
    ("~/describe_parameters", "rcl_interfaces/DescribeParameters", |state, wire, reply| {
        ask(state, wire, reply, describe)
    }),
    ("~/get_parameters", "rcl_interfaces/GetParameters", |state, wire, reply| {
        ask(state, wire, reply, |cdr, parameter| parameter.value.write(cdr))
    }),
    ("~/get_parameter_types", "rcl_interfaces/GetParameterTypes", |state, wire, reply| {
        ask(state, wire, reply, |cdr, parameter| cdr.u8(parameter.value.kind()))
    }),
    ("~/set_parameters", "rcl_interfaces/SetParameters", |state, wire, reply| {
        let changes = changes(wire)?;
        reply.u32(changes.len());
        changes.chunks(1).try_for_each(|change| outcome(reply, set(state, change)))
    }),
    ("~/set_parameters_atomically", "rcl_interfaces/SetParametersAtomically", |state, wire, reply| {
        outcome(reply, set(state, &changes(wire)?))
    }),
];

const TRIGGER: &str = "std_srvs/Trigger";

/// The reply of a `Trigger`, or a `SetParametersResult`.
fn outcome(reply: &mut Cdr, result: Result<String>) -> Result<()> {
    reply.u8(result.is_ok().into()).string(&result.unwrap_or_else(|error| format!("{error:#}")));
    Ok(())
}

fn reset(state: &mut State) -> Result<String> {
    state.mapping.reset().map(|()| "the map and the tracks are empty".into())
}

fn save(state: &mut State) -> Result<String> {
    let files = Files::new(&state.own.snapshot_folder, &state.own.snapshot)?;
    files.write(state.mapping.save()?)?;
    Ok(format!("saved {}", files.paths[0].display()))
}

fn load(state: &mut State) -> Result<String> {
    let files = Files::new(&state.own.snapshot_folder, &state.own.snapshot)?;
    let before = state.mapping.config().entries();
    state.mapping.load(&files.read()?)?;
    let changes = state.mapping.config().entries().into_iter().filter(|entry| !before.contains(entry));
    state.changes.extend(changes.map(|(key, text)| (key, Value::of_key(&text))));
    Ok(format!("loaded {}", files.paths[0].display()))
}

fn changes(wire: &mut Wire<'_>) -> Result<Vec<(String, Value)>> {
    sequence(wire, |wire| Ok((wire.string()?, Value::read(wire)?)))
}

fn set(state: &mut State, changes: &[(String, Value)]) -> Result<String> {
    let (own, config) = parameters::changed(&state.own, state.mapping.config(), changes)?;
    state.mapping.set_config(&config)?;
    state.own = own;
    let all = parameters::list(&state.own, &config).into_iter().map(|parameter| (parameter.name, parameter.value));
    state.changes.extend(all.filter(|(name, _)| changes.iter().any(|change| change.0 == *name)));
    Ok(String::new())
}

/// Answers with one item for each name that the request holds. A name that is no parameter has no value.
fn ask(
    state: &State,
    wire: &mut Wire<'_>,
    reply: &mut Cdr,
    write: for<'a> fn(&'a mut Cdr, &Parameter) -> &'a mut Cdr,
) -> Result<()> {
    let all = parameters::list(&state.own, state.mapping.config());
    reply.each(&sequence(wire, Wire::string)?, |cdr, name| match all.iter().find(|known| known.name == *name) {
        Some(parameter) => write(cdr, parameter),
        None => {
            let (name, (description, constraints)) = (name.clone(), Default::default());
            write(cdr, &Parameter { name, value: Value::Other, description, constraints, is_fixed: false })
        }
    });
    Ok(())
}

fn describe<'a>(cdr: &'a mut Cdr, parameter: &Parameter) -> &'a mut Cdr {
    let (dynamic_typing, ranges) = (0, 0);
    cdr.string(&parameter.name).u8(parameter.value.kind()).string(&parameter.description);
    cdr.string(&parameter.constraints).u8(parameter.is_fixed.into()).u8(dynamic_typing).u32(ranges).u32(ranges)
}

/// The names under any of the request's prefixes, down to its depth, where 0 is any.
fn list(state: &mut State, wire: &mut Wire<'_>, reply: &mut Cdr) -> Result<()> {
    let (prefixes, depth) = (sequence(wire, Wire::string)?, wire.i64()?);
    let is_near = |rest: &str| depth <= 0 || (rest.matches('.').count() as i64) < depth;
    let is_asked = |name: &String| {
        let is_under =
            |prefix: &String| name == prefix || name.strip_prefix(&format!("{prefix}.")).is_some_and(is_near);
        if prefixes.is_empty() { is_near(name) } else { prefixes.iter().any(is_under) }
    };
    let all = parameters::list(&state.own, state.mapping.config());
    let names: Vec<_> = all.into_iter().map(|parameter| parameter.name).filter(is_asked).collect();
    let sections: BTreeSet<_> = names.iter().filter_map(|name| Some(name.rsplit_once('.')?.0)).collect();
    reply.each(&names, |cdr, name| cdr.string(name)).each(&Vec::from_iter(sections), |cdr, name| cdr.string(name));
    Ok(())
}
