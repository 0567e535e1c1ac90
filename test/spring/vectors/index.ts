import { bodies, forms, multipart } from './bodies.js';
import dates from './dates.js';
import headers from './headers.js';
import paths from './paths.js';
import queries from './queries.js';
import replies from './replies.js';
import { balancer, breaker, precedence } from './settings.js';
import type { Vector } from './vector.js';

const TOPICS = { paths, queries, headers, bodies, forms, multipart, dates, replies, precedence, breaker, balancer };

export const VECTORS: Vector[] = Object.entries(TOPICS).flatMap(([topic, vectors]) =>
  vectors.map((vector) => ({ ...vector, title: `${topic}: ${vector.title}` })),
);
