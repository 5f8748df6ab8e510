//! The artifacts with KEV entries, for JARs that have no `pom.properties`: neither a manifest nor
//! a file name gives an artifact's group.

/// An artifact whose JAR is built without Maven, or is often repackaged.
pub(super) struct KnownJar {
    /// `group:artifact`.
    pub(super) name: &'static str,
    /// Its titles, bundle names and file names, other than its artifact id.
    pub(super) aliases: &'static [&'static str],
    /// A title that it shares with the other JARs of its product.
    pub(super) shared_title: Option<&'static str>,
    /// A class that tells it from those.
    pub(super) class: Option<&'static str>,
}

impl KnownJar {
    const fn new(name: &'static str, aliases: &'static [&'static str]) -> Self {
        Self { name, aliases, shared_title: None, class: None }
    }

    const fn part_of(self, title: &'static str, class: &'static str) -> Self {
        Self { shared_title: Some(title), class: Some(class), ..self }
    }

    pub(super) fn artifact(&self) -> &'static str {
        self.name.split_once(':').map_or(self.name, |(_, artifact)| artifact)
    }

    /// Whether a name is its own. Module names have dots where artifact ids have hyphens.
    pub(super) fn is_called(&self, name: &str) -> bool {
        let artifact = self.artifact();
        name.eq_ignore_ascii_case(artifact)
            || (name.len() == artifact.len() && name.replace('.', "-") == artifact)
            || self.aliases.contains(&name)
    }
}

pub(super) const LOG4J: &str = "org.apache.logging.log4j:log4j-core";
const TOMCAT: &str = "Apache Tomcat";
const SPRING: &str = "Spring Framework";

pub(super) const KNOWN_JARS: &[KnownJar] = &[
    KnownJar::new(LOG4J, &["Apache Log4j Core", "org.apache.logging.log4j.core"]),
    KnownJar::new("struts:struts", &["Struts Framework"]),
    KnownJar::new("org.apache.struts:struts2-core", &["Struts 2 Core"]),
    KnownJar::new("org.apache.struts:struts2-rest-plugin", &["Struts 2 REST Plugin"]),
    KnownJar::new("org.apache.struts:struts2-struts1-plugin", &[]),
    KnownJar::new("org.apache.struts.xwork:xwork-core", &[]),
    KnownJar::new("org.springframework:spring-beans", &["org.springframework.beans"])
        .part_of(SPRING, "org/springframework/beans/CachedIntrospectionResults.class"),
    KnownJar::new("org.springframework:spring-webmvc", &["org.springframework.web.servlet"])
        .part_of(SPRING, "org/springframework/web/servlet/DispatcherServlet.class"),
    KnownJar::new("org.springframework:spring-webflux", &[]),
    KnownJar::new("org.springframework.boot:spring-boot-starter-web", &[]),
    KnownJar::new("org.springframework.boot:spring-boot-starter-webflux", &[]),
    KnownJar::new("org.springframework.cloud:spring-cloud-config-server", &[]),
    KnownJar::new("org.springframework.cloud:spring-cloud-function-context", &[]),
    KnownJar::new("org.springframework.data:spring-data-commons", &["Spring Data Core"]),
    // It has no class of its own: it is the next two in one JAR.
    KnownJar {
        shared_title: Some(TOMCAT),
        ..KnownJar::new(
            "org.apache.tomcat.embed:tomcat-embed-core",
            &["org.apache.tomcat-embed-core"],
        )
    },
    KnownJar::new("org.apache.tomcat:tomcat-catalina", &["org.apache.tomcat-catalina", "catalina"])
        .part_of(TOMCAT, "org/apache/catalina/core/StandardContext.class"),
    KnownJar::new("org.apache.tomcat:tomcat-coyote", &["org.apache.tomcat-coyote", "coyote"])
        .part_of(TOMCAT, "org/apache/coyote/Request.class"),
    KnownJar::new("org.apache.tomcat:tomcat-tribes", &["org.apache.tomcat-tribes"])
        .part_of(TOMCAT, "org/apache/catalina/tribes/Channel.class"),
    KnownJar::new("org.apache.tomcat:tomcat-catalina-jmx-remote", &[])
        .part_of(TOMCAT, "org/apache/catalina/mbeans/JmxRemoteLifecycleListener.class"),
    KnownJar::new("org.apache.solr:solr-core", &["apache-solr-core"])
        .part_of("org.apache.solr", "org/apache/solr/core/SolrCore.class"),
    KnownJar::new("org.elasticsearch:elasticsearch", &[]),
    KnownJar::new("com.thoughtworks.xstream:xstream", &["XStream Core"]),
    KnownJar::new("org.apache.shiro:shiro-core", &["org.apache.shiro.core"]),
    KnownJar::new("org.apache.activemq:activemq-all", &[]),
    KnownJar::new("org.apache.activemq:activemq-broker", &[]),
    KnownJar::new("org.apache.activemq:activemq-client", &[]),
    KnownJar::new("org.apache.activemq:activemq-openwire-legacy", &[]),
    KnownJar::new("org.primefaces:primefaces", &["org.primefaces"]),
    KnownJar::new("org.richfaces.framework:richfaces-impl", &[]),
    KnownJar::new("org.jboss.seam:jboss-seam", &[]),
    KnownJar::new("net.sf.jasperreports:jasperreports", &[]),
    KnownJar::new("io.netty:netty-codec-http2", &["io.netty.codec-http2"]),
    KnownJar::new("org.eclipse.jetty.http2:http2-common", &[]),
    KnownJar::new("org.eclipse.jetty.http2:http2-server", &[]),
    KnownJar::new("com.typesafe.akka:akka-http-core_2.12", &[]),
    KnownJar::new("com.typesafe.akka:akka-http-core_2.13", &[]),
    KnownJar::new("com.liferay.portal:com.liferay.portal.kernel", &[]),
    KnownJar::new("org.jenkins-ci.main:jenkins-core", &[]),
    KnownJar::new("org.zkoss.zk:zk", &[]),
];
