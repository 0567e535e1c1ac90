import type { Overview } from '#feign/integrations/dashboard/shown.js';

const REQUEST_TIMEOUT_MS = 10_000;
const TRAILING_SLASH = /\/$/;

/**
 * Fetches the state of the clients whose names match the filter.
 * @param clientsWithSettings The `contextId`s of the clients whose settings are wanted too.
 */
export function fetchOverview(filter: string, clientsWithSettings: readonly string[]): Promise<Overview> {
  const query = new URLSearchParams({ filter });
  for (const contextId of clientsWithSettings) query.append('settings', contextId);
  return request<Overview>(`overview?${query.toString()}`);
}

/** Asks the application for the change that a query string describes, and returns a message on how that went. */
export async function sendChange(query: string): Promise<string> {
  try {
    // The application refuses a change without this header, which a form on another site cannot send.
    const init = { method: 'POST', headers: { 'X-Feign-Dashboard': '1' } };
    const result = await request<{ message: string }>(`changes?${query}`, init);
    return result.message;
  } catch (error) {
    return (error as Error).message;
  }
}

/** The path is relative to the page's own, so that the page also works under a prefix or behind a proxy. */
async function request<Body>(path: string, init?: RequestInit): Promise<Body> {
  const pageUrl = location.origin + location.pathname.replace(TRAILING_SLASH, '');
  const response = await fetch(`${pageUrl}/${path}`, { ...init, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
  if (response.ok) return (await response.json()) as Body;

  const errorBody = (await response.json().catch(() => undefined)) as { message?: string } | undefined;
  throw new Error(errorBody?.message ?? `The application answered ${response.status}.`);
}
