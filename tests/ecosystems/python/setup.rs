//! `setup.py` and `setup.cfg`.

use super::requirements::{check, coverage};
use crate::support::listing::{listing, project};

fn script(body: &str) -> String {
    format!("from setuptools import setup\n{body}\n")
}

/// The listing without the entry for the whole file.
fn declared(file: &str, text: &str) -> Vec<String> {
    let mut lines = listing(&project(&[(file, text)]), &[]);
    lines.retain(|line| line != "? - -");
    lines
}

#[test]
fn literals_are_followed_through_variables_branches_and_dictionaries() {
    for body in [
        "setup(install_requires=['a==1', \"b>=2\"])",
        "'''install_requires=['c']'''\n# install_requires=['d']\nsetup(install_requires=('a==1',) + ('b>=2',))",
        "NEEDS: list[str] = ['a==1']\nif new: NEEDS.append('b>=2')\nsetup(install_requires=NEEDS)",
        "base = ['a==1']\nbase += ['b>=2'] if new else []\nsetup(install_requires=[*base])",
        "setup(install_requires='''\n  a==1  # ours\n  b>=2\n'''.splitlines())",
        "options = dict(name='x')\noptions['install_requires'] = ['a==1', 'b>=2']\nsetup(**options)",
        "more = {'x': ['b>=2']}\nmore['all'] = sum(more.values(), [])[:]\nsetup(install_requires=['a==1'], extras_require=more)",
        "lists = {'run': ['a==1', 'b>=2'], 'old': ['c']}\nsetup(install_requires=lists['run'])",
    ] {
        assert_eq!(declared("setup.py", &script(body)), ["a 1 prod direct", "? b >=2"], "{body}");
    }
}

#[test]
fn a_script_is_unread_only_if_code_decides_what_it_needs() {
    let other = ("web/requirements.lock", "a==1");
    for (body, is_unread) in [
        ("setup(name='x')", false),
        ("setup(install_requires=[])", false),
        ("setup(install_requires=open('web/requirements.lock').readlines())", false),
        ("setup(install_requires=needs())", true),
        ("setup(install_requires=['pillow==' + version])", true),
        ("setup(install_requires=[f'pillow=={version}'])", true),
        ("setup(install_requires=[name for name in names])", true),
        ("setup(**load())", true),
        ("setup(install_requires=['a'", true),
    ] {
        let run = check(&[("setup.py", &script(body)), other]).exits(if is_unread { 2 } else { 0 });
        assert_eq!(coverage(&run).contains(&"setup.py unread".to_owned()), is_unread, "{body}");
    }
}

#[test]
fn deep_nesting_is_refused() {
    let text = script(&format!("setup(install_requires={})", "[".repeat(100_000)));
    assert!(check(&[("setup.py", &text)]).exits(2).stdout.contains("limit of 128 levels"));
}

#[test]
fn setup_cfg_has_extras_comments_and_lists_on_one_line() {
    let text = "[flake8]\ninstall_requires = no\n[options]\ninstall_requires = a==1; b>=2\n\
                [options.extras_require]\nx =\n  # why\n  c==3 ; os_name == 'nt'\n\n  d  # why\n";
    let expected = ["a 1 prod direct", "c 3 prod direct", "? b >=2", "? d -"];
    assert_eq!(declared("setup.cfg", text), expected);
    let from_file = ("setup.cfg", "[options]\ninstall_requires = file: needs.cfg\n");
    assert_eq!(coverage(&check(&[from_file]).exits(2)), ["setup.cfg unread"]);
}
