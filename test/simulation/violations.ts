import { checkDeadlines, checkSettledCalls, checkShutdown } from './checks/endings.js';
import { checkHealthyCalls } from './checks/harm.js';
import { checkCredentials, checkResults } from './checks/identity.js';
import { checkBulkhead, checkRateLimit } from './checks/limits.js';
import { checkIdempotencyKeys, checkWritesWithoutKey } from './checks/writes.js';
import type { History } from './history.js';

const CHECKS = [
  checkWritesWithoutKey,
  checkIdempotencyKeys,
  checkCredentials,
  checkResults,
  checkRateLimit,
  checkBulkhead,
  checkDeadlines,
  checkSettledCalls,
  checkShutdown,
  checkHealthyCalls,
];

/** Returns the first violation that each check finds, after the check's name. */
export function findViolations(history: History): string[] {
  const violations: string[] = [];
  for (const check of CHECKS) {
    const [first] = check(history);
    if (first !== undefined) violations.push(`${check.name}: ${first}`);
  }
  return violations;
}
