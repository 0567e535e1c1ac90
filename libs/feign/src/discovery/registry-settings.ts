import { list } from '../settings/kinds.js';
import { choice, flag, secret, text, token, url } from '../settings/value-kinds.js';
import { tlsSettings } from '../transport/tls.js';

/** The settings that every registry with an HTTP API has. */
export const serverSettings = {
  /** One or more URLs, such as `http://eureka:8761/eureka`, `http://consul:8500` or `http://nacos:8848`. */
  url: list(url),
  /** For basic authentication, which the URL may hold too. Nacos logs in with it for an access token. */
  username: text,
  /** The password of `username`. */
  password: secret,
  /** TLS for the registry, with the keys of a client's `tls`. */
  tls: tlsSettings,
};

export const eurekaSettings = {
  /**
   * Calls `ipAddr` in place of `hostName`.
   * @default false
   */
  preferIpAddress: flag,
};

export const consulSettings = {
  /** An ACL token. */
  token,
  /** Another datacenter than the agent's. */
  datacenter: text,
  /** The namespace, for Consul Enterprise. */
  namespace: text,
  /** Only instances with this tag are called. */
  tag: text,
};

export const nacosSettings = {
  /** The namespace's id. */
  namespace: text,
  /** The services' group. */
  group: text,
  /** Only instances of these clusters are called. */
  clusters: list(text),
  /** `v1` or `v3`. If unset, both are tried. */
  apiVersion: choice(['v1', 'v3']),
};
