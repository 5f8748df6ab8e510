//! A loopback server that keeps comments as GitHub Enterprise and GitLab do.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};
use wiremock::{Mock, MockServer, Request, ResponseTemplate};

use crate::hosting::Hosting;

pub(crate) const TOKEN: &str = "test-token-1234";
const PAGE_SIZE: usize = 100;

#[derive(Default)]
pub(crate) struct State {
    pub(crate) comments: Vec<Value>,
    /// The method of each request that changed a comment.
    pub(crate) writes: Vec<String>,
    /// Given to the next requests in place of the usual answer.
    pub(crate) scripted: VecDeque<ResponseTemplate>,
    pub(crate) read_only: bool,
    /// Served by path, with no token needed.
    pub(crate) files: HashMap<String, Vec<u8>>,
    pub(crate) hosting: Option<Hosting>,
}

pub(crate) struct Server {
    server: MockServer,
    state: Arc<Mutex<State>>,
}

impl Server {
    pub(crate) fn start() -> Self {
        let state = Arc::new(Mutex::new(State::default()));
        let shared = state.clone();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let server = runtime.block_on(async {
            let server = MockServer::builder().start().await;
            let root = server.uri();
            let answer = move |request: &Request| shared.lock().unwrap().answer(request, &root);
            Mock::given(wiremock::matchers::any()).respond_with(answer).mount(&server).await;
            server
        });
        Self { server, state }
    }

    pub(crate) fn url(&self, path: &str) -> String {
        format!("{}{path}", self.server.uri())
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(crate) fn last_comment(&self) -> String {
        self.state().comments.last().unwrap()["body"].as_str().unwrap().to_owned()
    }
}

impl State {
    pub(crate) fn add(&mut self, body: &str, own: bool) {
        let (login, kind, id) =
            if own { ("github-actions[bot]", "Bot", 1) } else { ("visitor", "User", 2) };
        let (user, author) = (json!({ "login": login, "type": kind }), json!({ "id": id }));
        self.comments.push(
            json!({ "id": self.comments.len(), "body": body, "user": user, "author": author }),
        );
    }

    fn answer(&mut self, request: &Request, root: &str) -> ResponseTemplate {
        const LISTS: [&str; 2] =
            ["/api/v3/repos/o/r/issues/7/comments", "/api/v4/projects/5/merge_requests/7/notes"];
        let refuse = |status, message: &str| {
            ResponseTemplate::new(status).set_body_json(json!({ "message": message }))
        };
        // GitLab takes a project's path in place of its id.
        let path = request.url.path().replace("/projects/group%2Fapp/", "/projects/5/");
        let (method, path) = (request.method.as_str(), path.as_str());
        if let Some(answer) = self.scripted.pop_front() {
            return answer;
        }
        if let Some(file) = self.files.get(path) {
            return ResponseTemplate::new(200).set_body_bytes(file.clone());
        }
        if let Some(answer) = self.hosting.as_mut().and_then(|hosting| hosting.answer_git(request))
        {
            return answer;
        }
        let has = |name, value: &str| request.headers.get(name).is_some_and(|it| it == value);
        if !has("authorization", &format!("Bearer {TOKEN}")) && !has("private-token", TOKEN) {
            return refuse(404, "Not Found");
        }
        if path == "/api/v3/user" || (self.read_only && method != "GET") {
            return refuse(403, "Resource not accessible by integration");
        }
        if let Some(answer) = self.hosting.as_mut().and_then(|hosting| hosting.answer_api(request))
        {
            return answer;
        }
        let body = request.body_json::<Value>().unwrap_or_default()["body"]
            .as_str()
            .unwrap_or("")
            .to_owned();
        if path.starts_with("/api/v3") && body.chars().count() > 65_536 {
            return refuse(422, "Body is too long");
        }
        let edited = match (method, path.rsplit_once('/')) {
            ("PATCH", Some(("/api/v3/repos/o/r/issues/comments", id))) => id.parse::<usize>().ok(),
            ("PUT", Some((list, id))) if list == LISTS[1] => id.parse().ok(),
            _ => None,
        };
        match (method, edited) {
            (_, Some(id)) => self.comments[id]["body"] = body.into(),
            ("POST", _) if LISTS.contains(&path) => self.add(&body, true),
            ("GET", _) if LISTS.contains(&path) => return self.page(request, root),
            ("GET", _) if path == "/api/v4/user" => {
                return ResponseTemplate::new(200).set_body_json(json!({ "id": 1 }));
            }
            _ => return refuse(404, "Not Found"),
        }
        self.writes.push(method.to_owned());
        ResponseTemplate::new(if method == "POST" { 201 } else { 200 }).set_body_json(json!({}))
    }

    fn page(&self, request: &Request, root: &str) -> ResponseTemplate {
        let number = request.url.query_pairs().find(|pair| pair.0 == "page");
        let number: usize = number.map_or(1, |pair| pair.1.parse().unwrap());
        let page = self.comments.chunks(PAGE_SIZE).nth(number - 1).unwrap_or_default();
        let answer = ResponseTemplate::new(200).set_body_json(page);
        if self.comments.len() <= number * PAGE_SIZE {
            return answer.insert_header("x-next-page", "");
        }
        let link = format!("<{root}{}?page={}>; rel=\"next\"", request.url.path(), number + 1);
        answer.insert_header("link", link).insert_header("x-next-page", (number + 1).to_string())
    }
}
