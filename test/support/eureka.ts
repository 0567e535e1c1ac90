import { type Handler, json, reply } from './server.js';

export interface EurekaEntry {
  app: string;
  vipAddress: string;
  port: number;
  status?: string;
  metadata?: Record<string, string>;
}

/** Answers look-ups as test/spring/eureka.spring.ts finds the real server to: `vips/` by exact case, and never with 404. */
export const eurekaWith =
  (entries: EurekaEntry[]): Handler =>
  (response, request, count) => {
    const [, kind, name] = /\/(vips|apps)\/([^/]+)$/.exec(request.url) ?? [];
    const instance = entries
      .filter(({ app, vipAddress }) => (kind === 'vips' ? vipAddress : app) === name)
      .map((entry) => ({ instanceId: `i${entry.port}`, hostName: '127.0.0.1', status: 'UP', ...entry }));
    const byVip = json({ applications: { application: instance.length > 0 ? [{ instance }] : [] } });
    const byName = instance.length > 0 ? json({ application: { instance } }) : reply(404);
    return (kind === 'vips' ? byVip : byName)(response, request, count);
  };
