//! The dependencies that the Play framework's plugins add, and its names for optional ones.

use super::value::{Cross, Module, Text, Value};

/// Other plugins that add dependencies which ship.
pub(super) const OPAQUE_PLUGINS: [&str; 6] =
    ["AkkaGrpcPlugin", "PekkoGrpcPlugin", "LagomScala", "LagomJava", "KalixPlugin", "ScroogeSBT"];

/// The release of Play that `project/*.sbt` asks for.
pub(super) struct Play<'a> {
    group: &'static str,
    version: Text<'a>,
    /// Its first two numbers.
    line: [u32; 2],
}

impl<'a> Play<'a> {
    /// Releases before 2.6 are laid out in another way.
    pub(super) fn of_plugin(plugin: &Module<'a>) -> Option<Self> {
        let mut groups = ["com.typesafe.play", "org.playframework"].into_iter();
        let group =
            groups.find(|group| **group == *plugin.group && &*plugin.name == "sbt-plugin")?;
        let Some(Value::Text(version)) = plugin.version.clone() else { return None };
        let mut numbers = version.text.split('.').map(str::parse);
        let line = [numbers.next()?.ok()?, numbers.next()?.ok()?];
        (line >= [2, 6]).then_some(Self { group, version, line })
    }

    pub(super) fn is_plugin(name: &str) -> bool {
        matches!(
            name,
            "PlayScala" | "PlayJava" | "PlayMinimalJava" | "PlayService" | "PlayNettyServer"
        )
    }

    /// What enabling one of its plugins adds.
    pub(super) fn additions(&self, plugin: &'a str) -> Vec<Module<'a>> {
        let server =
            if self.line >= [3, 0] { "play-pekko-http-server" } else { "play-akka-http-server" };
        let base = ["play-server", server, "play-logback"];
        let more: &[&str] = match plugin {
            "PlayNettyServer" => return vec![self.module(plugin, "play-netty-server")],
            "PlayJava" => &[self.filters(), "play-java-forms"],
            "PlayMinimalJava" => &[self.filters(), "play-java"],
            "PlayScala" => &[self.filters()],
            _ => &[],
        };
        let test =
            Module { configuration: Some("test".into()), ..self.module(plugin, "play-test") };
        base.iter().chain(more).map(|name| self.module(plugin, name)).chain([test]).collect()
    }

    /// The module that a name such as `guice` stands for.
    pub(super) fn shorthand(&self, name: &'a str) -> Option<Module<'a>> {
        let artifact = match name {
            "cacheApi" => "play-cache",
            "caffeine" => "play-caffeine-cache",
            "ehcache" => "play-ehcache",
            "evolutions" => "play-jdbc-evolutions",
            "filters" => self.filters(),
            "guice" => "play-guice",
            "javaCore" => "play-java",
            "javaForms" => "play-java-forms",
            "javaJdbc" => "play-java-jdbc",
            "javaJpa" => "play-java-jpa",
            "javaWs" | "ws" => "play-ahc-ws",
            "jcache" => "play-jcache",
            "jdbc" => "play-jdbc",
            "logback" => "play-logback",
            "openId" => "play-openid",
            "specs2" => "play-specs2",
            _ => return None,
        };
        Some(self.module(name, artifact))
    }

    fn filters(&self) -> &'static str {
        if self.line >= [2, 9] { "play-filters-helpers" } else { "filters-helpers" }
    }

    fn module(&self, at: &'a str, name: &str) -> Module<'a> {
        let version = Some(Value::Text(self.version.clone()));
        Module { version, ..Module::new(at, self.group, name, Cross::Binary) }
    }
}
