import { choice, flag, list, text, token } from '../settings/kinds.js';

export const eurekaSettings = { preferIpAddress: flag };
export const consulSettings = { token, datacenter: text, namespace: text, tag: text };
export const nacosSettings = { namespace: text, group: text, clusters: list(text), apiVersion: choice(['v1', 'v3']) };
