//! Headless Chromium, driven through its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

const FLAGS: [&str; 9] = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
];

pub(crate) struct Browser {
    process: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    session: Value,
    events: Vec<Value>,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub(crate) fn open(page: &Path) -> Self {
        let chromium = which::which("chromium").expect("this test needs chromium on PATH");
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // The pipe is descriptors 3 and 4.
        let mut process = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#])
            .arg(chromium)
            .args(FLAGS)
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (input, output) = (process.stdin.take().unwrap(), process.stdout.take().unwrap());
        let output = BufReader::new(output);
        let mut it = Self {
            process,
            input,
            output,
            session: Value::Null,
            events: Vec::new(),
            _profile: profile,
        };

        let target =
            it.call("Target.createTarget", json!({ "url": "about:blank" }))["targetId"].take();
        it.session = it.call("Target.attachToTarget", json!({ "targetId": target, "flatten": true }))["sessionId"].take();
        for domain in ["Page", "Network", "Log", "Runtime"] {
            it.call(&format!("{domain}.enable"), json!({}));
        }
        it.call(
            "Page.navigate",
            json!({ "url": url::Url::from_file_path(page).unwrap().as_str() }),
        );
        while it.eval("location.protocol == 'file:' && document.readyState") != "complete" {
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        it
    }

    pub(crate) fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({ "id": 1, "method": method, "params": params });
        if !self.session.is_null() {
            request["sessionId"] = self.session.clone();
        }
        self.input.write_all(format!("{request}\0").as_bytes()).unwrap();
        loop {
            let mut bytes = Vec::new();
            self.output.read_until(0, &mut bytes).unwrap();
            assert_eq!(bytes.pop(), Some(0), "Chromium has ended");
            let mut message: Value = serde_json::from_slice(&bytes).unwrap();
            if message["id"] == 1 {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    pub(crate) fn eval(&mut self, expression: &str) -> Value {
        let mut reply = self
            .call("Runtime.evaluate", json!({ "expression": expression, "returnByValue": true }));
        assert!(reply["exceptionDetails"].is_null(), "{expression}: {reply}");
        reply["result"]["value"].take()
    }

    /// The first line of each element that the selector finds and a reader can see.
    pub(crate) fn seen(&mut self, selector: &str) -> Vec<String> {
        let visible = format!(
            "[...document.querySelectorAll({selector:?})].filter(it => it.checkVisibility())"
        );
        serde_json::from_value(
            self.eval(&format!("{visible}.map(it => (it.innerText ?? '').split('\\n')[0])")),
        )
        .unwrap()
    }

    pub(crate) fn click(&mut self, selector: &str) {
        self.eval(&format!("document.querySelector({selector:?}).click()"));
    }

    /// Replaces a field's text by typing.
    pub(crate) fn fill(&mut self, selector: &str, text: &str) {
        self.eval(&format!(
            "{{ const it = document.querySelector({selector:?}); it.focus(); it.select() }}"
        ));
        self.call("Input.insertText", json!({ "text": text }));
    }

    /// Script errors, console messages, and requests for anything but the page itself.
    pub(crate) fn incidents(&self) -> Vec<&Value> {
        let is_incident = |event: &&Value| match event["method"].as_str().unwrap() {
            "Network.requestWillBeSent" => {
                let url = &event["params"]["request"]["url"];
                *url != event["params"]["documentURL"] && *url != "data:,"
            }
            method => ["Log.entryAdded", "Runtime.exceptionThrown"].contains(&method),
        };
        self.events.iter().filter(is_incident).collect()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Asked to close, it takes its helper processes with it.
        let _ = self.input.write_all(b"{\"id\":1,\"method\":\"Browser.close\"}\0");
        let _ = self.process.wait();
    }
}
