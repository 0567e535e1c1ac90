import { execFileSync } from 'node:child_process';
import { expect, it } from '@jest/globals';

it("timeZone: local is the process's", () => {
  const script = `
    import { Feign } from 'nestjs-feign';
    import { DateTimeFormat, GetMapping, RequestParam } from 'nestjs-feign/spring';
    class Client { call(day) {} }
    for (const decorator of [GetMapping(), RequestParam('day'), DateTimeFormat({ iso: 'DATE' })]) decorator(Client.prototype, 'call', 0);
    const transport = { execute: ({ url }) => (console.log(url), { status: 204 }) };
    await Feign.builder().configure({ url: 'a', preset: 'spring', transport }).target(Client).call(new Date(2026, 0, 31));`;
  const env = { ...process.env, TZ: 'Asia/Shanghai' };
  expect(String(execFileSync(process.execPath, ['--input-type=module', '-e', script], { env }))).toContain(
    'day=2026-01-31',
  );
});
