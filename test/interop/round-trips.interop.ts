import { describe, it } from '@jest/globals';
import { afterTest } from '../support/cleanup.js';
import { BYTES, PHOTO, roundTrip, type Trips } from '../support/round-trip.js';
import { daemon, freePort } from './daemon.js';
import { startFastifyShop } from './servers/fastify-shop.js';
import { startNestShop } from './servers/nest-shop.js';

async function startPython(name: string): Promise<string> {
  const port = await freePort();
  afterTest(
    await daemon('node_modules/.cache/python/bin/python', [`test/interop/servers/${name}.py`, String(port)], port),
  );
  return `http://127.0.0.1:${port}`;
}

describe.each([[[]], [['--zod']], [['--typed']]])(
  'a client that is generated with %j gives what its types say',
  (options) => {
    it('from Nest with @nestjs/swagger', async () => {
      const user = { id: 1, role: 'guest', nick: null };
      const trips: Trips = {
        usersExists: [[{ nick: 'bob' }], false],
        usersCount: [[], 42],
        usersGreet: [[], '42'],
        usersUndescribed: [[], { a: 1 }],
        usersPhoto: [[], BYTES],
        usersPhotoDownload: [[], BYTES],
        usersWatch: [[], [user]],
        usersCreate: [[user], [user]],
        usersUpload: [[{ file: PHOTO }], 'image/jpeg'],
        usersRemove: [[1], undefined],
      };
      await roundTrip(await startNestShop(), '/api-json', trips, options);
    });

    it('from Fastify', async () => {
      const trips: Trips = {
        postTodos: [[{ id: 1, text: 'a' }], { id: 1, text: 'a' }],
        getTodos: [[{ ids: [1] }], [{ id: 1, text: null }]],
        getDoneById: [[1], false],
        getReport: [[], { id: 1 }],
        getReportCsv: [[], 'id\n1'],
        getReportPdf: [[], BYTES],
        getReportDownload: [[], BYTES],
      };
      await roundTrip(await startFastifyShop(), '/documentation/json', trips, options);
    });

    it('from FastAPI', async () => {
      const [id, cat] = [9007199254740993n, { kind: 'cat', lives: 9 }];
      const trips: Trips = {
        readItem: [[id, { size: 'large' }], { id, size: 'large', note: null, place: [1.5, 'a'] }],
        addUp: [[{ terms: [1, 2] }], 3],
        addPet: [[cat], cat],
        setSize: [['small'], 'small'],
        logIn: [[{ user: 'a b' }], 'a b'],
        addPhoto: [[{ photo: PHOTO, title: 't' }], ['t', 'image/jpeg', 'jpg']],
        getPhoto: [[], BYTES],
        getPhotoDownload: [[], BYTES],
        watchCats: [[], [cat]],
        removeItem: [[1], undefined],
      };
      await roundTrip(await startPython('fastapi_shop'), '/openapi.json', trips, ['--int64', 'bigint', ...options]);
    });

    it('from Django REST framework with drf-spectacular', async () => {
      const photo = { id: 1, title: 'a', size: 'large', content: null };
      const given = { title: 'a', size: 'large' };
      const trips: Trips = {
        photosList: [[], [photo]],
        photosCreate: [[given], photo],
        photosCreateForm: [[given], photo],
        photosCreateUpload: [[{ ...given, file: PHOTO }], { ...photo, content: 'jpg' }],
        photosRetrieve: [[1], BYTES],
        photosRetrieveDownload: [[1], BYTES],
        photosDestroy: [[1], undefined],
      };
      await roundTrip(await startPython('django_shop'), '/schema/', trips, options);
    });
  },
);
