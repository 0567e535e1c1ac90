import { afterAll, beforeAll, it } from '@jest/globals';
import { BYTES, PHOTO, roundTrip, type Trips } from '../support/round-trip.js';
import { type Server, startShop } from './jvm.js';

let shop: Server;
beforeAll(async () => {
  shop = await startShop({ 'springdoc.api-docs.enabled': true, 'springdoc.paths-to-match': '/described/**' });
});
afterAll(() => shop.kill());

const order = { id: '9007199254740993', price: '0.12345678901234567891', size: 'SMALL' };
const [filter, card] = [
  { city: 'Oslo', limit: 2 },
  { type: 'card', number: '4' },
];
const TRIPS: Trips = {
  find: [[order.id], order],
  save: [[order], order],
  search: [[{ filter }], filter],
  count: [[{ ids: [] }], 0],
  pay: [[card], card],
  resize: [['LARGE'], 'LARGE'],
  note: [['"1.10'], '"1.10'],
  photo: [[], BYTES],
  photoDownload: [[], BYTES],
  upload: [[{ file: PHOTO, copies: 2, size: 'LARGE', tags: [] }], 'jpg 2 LARGE []'],
};

it.each([[[]], [['--zod']], [['--typed']]])(
  'a client that is generated from springdoc with %j gives what its types say',
  (options) => roundTrip(shop.url, '/v3/api-docs', TRIPS, ['--preset', 'spring', ...options]),
);
