<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE project [<!ENTITY group "org.example">]>
<project>
  <groupId>&group;</groupId><artifactId>root</artifactId><version>${revision}</version><packaging>pom</packaging>
  <modules><module>app</module></modules>
  <properties><revision>1.0</revision><a.version>[1.0,2.0)</a.version></properties>
  <dependencyManagement><dependencies>
    <dependency><groupId>g</groupId><artifactId>a</artifactId><version>${a.version}</version></dependency>
    <dependency><groupId>g</groupId><artifactId>bom</artifactId><version>1</version><type>pom</type><scope>import</scope></dependency>
  </dependencies></dependencyManagement>
  <profiles><profile>
    <activation><activeByDefault>true</activeByDefault><jdk>[11,)</jdk><property><name>!x</name></property></activation>
    <properties><a.version><![CDATA[1.5]]></a.version></properties>
  </profile></profiles>
</project>
