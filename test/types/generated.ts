import type { ShopClient } from '../openapi/shop/index.js';

export async function wrongCalls(shop: ShopClient): Promise<unknown> {
  const pet = await shop.addPet({ kind: 'dog', name: 'Rex', barks: true, pin: '1', labels: { a: 'b' } });
  const born: string | undefined = pet.born;
  return [
    born,
    pet.kind === 'cat' ? pet.lives : pet.barks,
    // @ts-expect-error A reply has no field that is only written.
    pet.pin,
    // @ts-expect-error The name may be null.
    pet.name.length,
    // @ts-expect-error A request has no field that is only read.
    shop.addPet({ id: 1, kind: 'cat', name: 'Tom', lives: 9 }),
    // @ts-expect-error A cat needs its lives.
    shop.addPet({ kind: 'cat', name: 'Tom', barks: true }),
    // @ts-expect-error The size is one of two.
    shop.addPet({ kind: 'cat', name: 'Tom', lives: 9, size: 'huge' }),
    // @ts-expect-error Required parameters are missing.
    shop.query({ each: [1] }, { 'X-List': [] }),
    // @ts-expect-error A path value is missing.
    shop.label([1]),
    // @ts-expect-error A file is no number.
    shop.upload({ file: 1, title: 't' }),
  ];
}
