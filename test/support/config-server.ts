import { type Handler, json, serve } from './server.js';

/** Sources by name, from high to low, as a Config Server lists them. */
export type RemoteFiles = Record<string, Record<string, unknown>>;

export const configReply = (files: RemoteFiles): Handler =>
  json({ version: null, propertySources: Object.entries(files).map(([name, source]) => ({ name, source })) });

/** Answers as test/spring/config-server.spring.ts finds the real server to. */
export const serveConfig = (files: RemoteFiles) => serve(configReply(files));
