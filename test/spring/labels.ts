import { readFileSync } from 'node:fs';
import { configServer } from 'nestjs-feign/cloud';
import { startWith } from '../support/settings.js';

/** A way to choose among the branches of a Config Server's git repository. */
export interface LabelVector {
  readonly title: string;
  /** The keys under `spring.cloud.config`. */
  readonly keys: string;
  readonly isBootstrap?: boolean;
  /** Our value, if it differs from Spring's on purpose. */
  readonly ours?: string;
}

export const KEY = 'branch.value';
/** The result of an application whose start-up has stopped. */
export const STOPPED = '(stopped)';
/** The value of `KEY` on each branch. The server is told not to decrypt. */
export const BRANCHES = { main: 'main', 'feature/x': 'feature', sealed: '{cipher}00' };

export const LABEL_VECTORS: LabelVector[] = [
  { title: 'two labels', keys: 'label: "feature/x,main"' },
  { title: 'a missing label before another', keys: 'label: "nope, feature/x"' },
  { title: 'only missing labels', keys: 'label: "nope,none"' },
  { title: 'an empty label after a missing one', keys: 'label: "nope,"' },
  // The server sends the file of each branch under the same name, and Spring then keeps only the lowest.
  { title: 'send-all-labels', keys: 'label: "feature/x,main", send-all-labels: true', ours: 'main' },
  { title: 'a bootstrap file', keys: 'label: "nope,feature/x,main"', isBootstrap: true },
  {
    title: 'a bootstrap file with send-all-labels',
    keys: 'label: "feature/x,main", send-all-labels: true',
    isBootstrap: true,
  },
];

/** Spring stops at a value that it cannot decrypt. Here it is a warning, since the file may be meant for Java services. */
export const CIPHER_VECTOR: LabelVector = { title: 'a value that the server has not decrypted', keys: 'label: sealed' };

/** The labels of the paths that the vectors can lead to. */
export const REQUESTED_LABELS = ['', 'main', 'feature(_)x', 'feature(_)x,main', 'nope', 'nope,none', 'none', 'sealed'];

export function filesOf({ keys, isBootstrap }: LabelVector, url: string): Record<string, string> {
  const text = `spring.cloud.config: { uri: "${url}", ${keys} }\n`;
  if (isBootstrap) return { 'bootstrap.yml': text };
  return { 'application.yml': `${text}spring.config.import: "configserver:"` };
}

export async function ourResult(vector: LabelVector, url: string): Promise<{ value?: string; warnings: string[] }> {
  try {
    const { context, log } = await startWith(filesOf(vector, url), { importers: [configServer()] });
    return { value: context.property(KEY), warnings: log.warnings };
  } catch {
    return { value: STOPPED, warnings: [] };
  }
}

export interface RecordedLabels {
  /** By label: the sources that the real server sends, or the status with which it refuses. */
  readonly replies: Record<string, { name: string; source: object }[] | number>;
  /** By title: the value that the real client gets. */
  readonly values: Record<string, string>;
}

export const RECORDED_LABELS = new URL('recorded-labels.json', import.meta.url);

export const readLabels = () => JSON.parse(readFileSync(RECORDED_LABELS, 'utf8')) as RecordedLabels;
