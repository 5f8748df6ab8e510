//! The functions and methods of Scala and sbt that builds declare dependencies with.

use std::rc::Rc;

use super::value::{Cross, MAX_LENGTH, Module, Project, Value};

/// Methods that change nothing about which modules are resolved.
const NEUTRAL: [&str; 14] = [
    "classifier",
    "withSources",
    "withJavadoc",
    "force",
    "changing",
    "jar",
    "pomOnly",
    "toSeq",
    "toList",
    "toVector",
    "distinct",
    "flatten",
    "trim",
    "toString",
];

/// A call of a function that the build does not define.
pub(super) fn call<'a>(at: &'a str, name: &str, arguments: Vec<Value<'a>>) -> Option<Value<'a>> {
    Some(match (name, &arguments[..]) {
        ("Seq" | "List" | "Vector" | "Set" | "Some" | "settings", _) => Value::list(at, arguments),
        ("file" | "setting" | "config", [only]) => only.clone(),
        // A compiler plugin runs in the build, as a Maven plugin does.
        ("compilerPlugin", _) => Value::List(Vec::new()),
        ("ExclusionRule", [group, rest @ ..]) => {
            let name = rest.first().map_or(Some("*"), |name| Some(name.text()?))?;
            Value::Module(Module::new(at, group.text()?, name, Cross::Disabled).into())
        }
        ("Project" | "CrossProject", [_, folder]) => {
            Value::Project(Project { folder: folder.text()?.clone(), ..Project::default() }.into())
        }
        _ => return None,
    })
}

/// A method call whose arguments are known. `None` if it is not understood.
pub(super) fn method<'a>(
    at: &'a str,
    receiver: Value<'a>,
    name: &'a str,
    arguments: Vec<Value<'a>>,
) -> Option<Value<'a>> {
    Some(match (&receiver, name, &arguments[..]) {
        (Value::Builtin("Seq" | "List"), "empty", []) => Value::List(Vec::new()),
        (Value::Builtin("Def"), ..) => call(at, name, arguments)?,
        (Value::Builtin(_), _, []) => Value::Builtin(name),
        _ if NEUTRAL.contains(&name) => receiver,
        (Value::Text(_), "+", [more]) => Value::joined(at, &[receiver.clone(), more.clone()]),
        (Value::Text(folder), "/", [below]) => {
            Value::joined(at, &[Value::computed(&format!("{}/", folder.text)), below.clone()])
        }
        (Value::Text(group), "%" | "%%" | "%%%", [artifact]) => {
            let cross = if name == "%" { Cross::Disabled } else { Cross::Binary };
            Value::Module(Module::new(at, &group.text, artifact.text()?, cross).into())
        }
        (_, "++" | ":+" | "+:" | "::" | ":::" | "+", [_]) => {
            Value::list(at, [receiver].into_iter().chain(arguments))
        }
        (Value::Module(module), "revision", []) => module.version.clone()?,
        (Value::Module(module), "organization", []) => Value::computed(&module.group),
        (Value::Module(module), ..) => Value::Module(of_module(module, name, arguments)?.into()),
        (Value::Project(project), "in", [folder]) => Value::Project(
            Project { folder: folder.text()?.clone(), ..Project::clone(project) }.into(),
        ),
        (Value::Project(project), "%", [configuration]) => {
            let configuration = configuration_name(configuration);
            Value::Project(Project { configuration, ..Project::clone(project) }.into())
        }
        (Value::Project(project), "enablePlugins", plugins) => {
            let mut project = Project::clone(project);
            project.plugins.extend(plugin_names(plugins));
            Value::Project(project.into())
        }
        _ => return None,
    })
}

pub(super) fn plugin_names<'a>(values: &[Value<'a>]) -> impl Iterator<Item = &'a str> {
    values.iter().filter_map(|value| match value {
        Value::Builtin(name) => Some(*name),
        _ => None,
    })
}

fn of_module<'a>(
    module: &Module<'a>,
    method: &str,
    arguments: Vec<Value<'a>>,
) -> Option<Module<'a>> {
    let mut module = module.clone();
    let rule =
        |group: &str, name: &str| Rc::new(Module::new(module.at, group, name, Cross::Disabled));
    match (method, &arguments[..]) {
        ("%", [version]) if module.version.is_none() => module.version = Some(version.clone()),
        // One that is not known counts as shipping.
        ("%", [configuration]) => module.configuration = configuration_name(configuration),
        ("cross" | "withCrossVersion", [Value::Builtin(kind)]) => {
            module.cross = match *kind {
                "disabled" | "Disabled" => Cross::Disabled,
                "binary" => Cross::Binary,
                "full" | "patch" => Cross::Full,
                "for3Use2_13" => Cross::For3Use213,
                "for2_13Use3" => Cross::For213Use3,
                _ => return None,
            };
        }
        ("exclude", [group, name]) => module.exclusions.push(rule(group.text()?, name.text()?)),
        ("intransitive" | "notTransitive", []) => module.exclusions.push(rule("*", "*")),
        ("excludeAll", _) => {
            for excluded in arguments.into_iter().flat_map(Value::into_items) {
                let Value::Module(excluded) = excluded else { return None };
                let plain =
                    Module::new(excluded.at, &excluded.group, &excluded.name, excluded.cross);
                module.exclusions.push(plain.into());
            }
        }
        _ => return None,
    }
    // A version is text, so values cannot nest without end.
    module.version = module.version.map(|version| match version {
        Value::Text(_) => version,
        _ => Value::Unknown(module.at),
    });
    (module.exclusions.len() <= MAX_LENGTH).then_some(module)
}

fn configuration_name(value: &Value) -> Option<Rc<str>> {
    match value {
        Value::Builtin(name) => Some(name.to_lowercase().into()),
        _ => value.text().cloned(),
    }
}
