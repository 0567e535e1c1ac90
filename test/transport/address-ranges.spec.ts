import { expect, it } from '@jest/globals';
import { compileAddressCheck } from '../../libs/feign/src/transport/address-ranges.js';

// These tests make no connection.
const words = (text: string): string[] => text.trim().split(/\s+/);
const isPublic = compileAddressCheck(['public']);

it('public has no address of a special-purpose range, in any spelling', () => {
  const ipv4 = words(`
    0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.1 127.255.255.255 169.254.0.0
    169.254.255.255 172.16.0.0 172.31.255.255 192.0.0.0 192.0.0.8 192.0.0.11 192.0.0.255 192.0.2.1 192.88.99.1 192.168.0.0
    192.168.255.255 198.18.0.0 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 239.255.255.255 240.0.0.0 255.255.255.255`);
  const ipv6 = words(`
    :: ::1 0:0:0:0:0:0:0:1 ::7f00:1 ::ffff:7f00:1 ::FFFF:0:0 ::ffff:0:7f00:1 64:ff9b:: 64:ff9b::1 64:ff9b:1::808:808 100::1 1fff::1 2001::1
    2001:2::1 2001:1ff::1 2001:db8::1 2002:7f00:1:: 3fff::1 4000:: 5f00::1 fc00::1 fdff::1 fe80::1 fe80::1%eth0 ff02::1`);
  const embedded = ipv4.flatMap((address) => [`::ffff:${address}`, `64:ff9b::${address}`]);
  expect([...ipv4, ...ipv6, ...embedded, '', 'host', '1.2.3'].filter(isPublic)).toEqual([]);
});

it('public has the neighbours of those ranges, and their exceptions', () => {
  const ipv4 = words(`
    1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255 169.255.0.0
    172.15.255.255 172.32.0.0 192.0.0.9 192.0.0.10 192.0.1.0 192.167.255.255 192.169.0.0 198.17.255.255 198.20.0.0 223.255.255.255`);
  const ipv6 = words(
    '2000::1 2001:1::1 2001:3::1 2001:4:112::1 2001:20::1 2001:200::1 2001:db9::1 2003::1 3fff:1000::1',
  );
  const embedded = ipv4.flatMap((address) => [`::ffff:${address}`, `64:ff9b::${address}`]);
  expect([...ipv4, ...ipv6, ...embedded].filter((address) => !isPublic(address))).toEqual([]);
});

it.each([
  ['10.1.0.0/16', '10.1.255.255 ::ffff:10.1.0.1', '10.2.0.0 10.0.255.255 ::1'],
  ['10.0.0.7', '10.0.0.7', '10.0.0.6 10.0.0.8'],
  ['fd00::/8', 'fd12::1', 'fc00::1 10.0.0.1'],
  ['::/0', '::1 2000::1', '127.0.0.1 ::ffff:127.0.0.1'],
  ['0.0.0.0/0', '127.0.0.1', '::1'],
  ['public 10.0.0.0/8', '10.0.0.1 11.0.0.1', '127.0.0.1'],
])('%s allows %s, and not %s', (allowed, inside, outside) => {
  const isAllowed = compileAddressCheck(words(allowed));
  expect([...words(inside), ...words(outside)].filter(isAllowed)).toEqual(words(inside));
});
