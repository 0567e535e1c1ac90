import { execFileSync } from 'node:child_process';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core';
import { afterTest } from '../support/cleanup.js';
import { failure, until } from '../support/clients.js';
import { PLATFORMS, Shop, startDashboard } from '../support/dashboard.js';
import { json, reply, serve } from '../support/server.js';

const MARKUP = '<img src=x onerror="document.title=`run`">';
let browser: Browser;

beforeAll(async () => {
  const executablePath = execFileSync('which', ['chromium']).toString().trim();
  const args = ['--disable-background-networking', '--disable-component-update', '--disable-quic', '--disable-sync'];
  browser = await chromium.launch({ executablePath, args });
}, 60_000);
afterAll(() => browser.close());

async function open(url: string, options: BrowserContextOptions = {}) {
  const page = await browser.newPage(options);
  afterTest(() => page.close());
  const [problems, requests]: [string[], string[]] = [[], []];
  page.on('pageerror', ({ message }) => problems.push(message));
  page.on('console', (message) => problems.push(message.text()));
  page.on('request', (request) => requests.push(request.url()));
  page.on('dialog', (dialog) => void dialog.accept());
  await page.goto(url);
  const method = (name: string) =>
    page.locator('.method', { has: page.getByRole('heading', { name: new RegExp(`#${name}$`) }) });
  return { page, problems, requests, method };
}

it.each(PLATFORMS)('shows a circuit open and close on %s, and markup as text', async (platform) => {
  const settings = {
    circuitBreaker: { volumeThreshold: 1, resetTimeout: 3000 },
    defaultRequestHeaders: { 'X-Note': MARKUP },
  };
  const { url, shop, server, context } = await startDashboard(platform, {}, settings);
  await context.create(Shop, {}, { id: MARKUP });
  await shop.get();
  // Without the page's own policy, only its code stands between the markup and the browser.
  const { page, problems, requests, method } = await open(`${url}/feign`, { bypassCSP: true });
  await method('get').getByText('circuit closed').waitFor();

  server.handler = reply(500, MARKUP, { 'Content-Type': 'text/html' });
  for (let call = 0; call < 2; call++) await failure(shop.get());
  await method('get').getByText('circuit open').waitFor();
  const card = page.getByRole('region', { name: 'shop' });
  await page.getByRole('link', { name: 'shop: down' }).waitFor();
  await card.getByRole('cell', { name: `Internal Server Error: ${MARKUP}` }).waitFor();
  await card.getByText('Settings').click();
  await card.getByRole('row', { name: `defaultRequestHeaders.X-Note ${MARKUP} defaultConfiguration` }).waitFor();

  server.handler = json('ok');
  await until(() => shop.get().catch(() => false));
  await method('get').getByText('circuit closed').waitFor();
  expect([await page.locator('img').count(), await page.getByRole('button').count(), problems]).toEqual([0, 0, []]);
  expect(requests.filter((each) => !each.startsWith(`${url}/feign`))).toEqual([]);
});

it('fits a phone, follows dark mode, and says when it is out of date', async () => {
  const { url, shop, server, app } = await startDashboard('Express', { allowChanges: true });
  server.handler = json({ message: 'x'.repeat(300) }, 500);
  await failure(shop.get());
  const { page, problems } = await open(`${url}/feign/`, {
    viewport: { width: 360, height: 700 },
    colorScheme: 'dark',
  });
  await page.getByText('circuit open').waitFor();
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).toBe('rgb(17, 20, 25)');
  expect(problems).toEqual([]);
  await app.close();
  await page.getByText('this page is out of date').waitFor();
});

it('takes a change from its own page, and none from another site', async () => {
  const { url, shop } = await startDashboard('Express', { allowChanges: true }, {}, (app) =>
    app.enableCors({ origin: true, credentials: true }),
  );
  const change = `${url}/feign/changes?action=forceOpen&client=shop&method=Shop%23get`;
  const other = await serve(
    reply(200, `<form method="post" action="${change}"><button>Go</button></form>`, { 'Content-Type': 'text/html' }),
  );
  const { page: stranger } = await open(other.url);
  const script = `fetch('${change}', { method: 'POST', headers: { 'X-Feign-Dashboard': '1' } }).then((response) => response.status)`;
  expect(await stranger.evaluate(script)).toBe(403);
  await stranger.getByRole('button').click();
  await stranger.getByText("Only the dashboard's own page").waitFor();
  expect(await shop.get()).toBe('ok');

  const { method } = await open(`${url}/feign`);
  await method('get').getByRole('button', { name: 'Force open' }).click();
  await method('get').getByText('circuit forced open').waitFor();
  expect(await failure(shop.get())).toMatchObject({ reason: 'circuit-open' });
});
