import type { ShopClient } from './shop/index.js';

const [list, color] = [[1, 2], { r: 3, g: 4 }];
const query = {
  each: list,
  commas: list,
  pipes: list,
  joined: color,
  deep: color,
  json: color,
};

/** The calls that Prism can judge. */
export const SHOP_CALLS = {
  simple: (shop) => shop.simple(5, list, color, color),
  label: (shop) => shop.label(list, list),
  matrix: (shop) => shop.matrix(list, list, color),
  query: (shop) => shop.query(query, { 'X-List': list, 'X-Pairs': color }, { cart: 'c1' }),
  addPet: (shop) => shop.addPet({ kind: 'cat', name: null, lives: 9 }),
  rename: (shop) => shop.rename({ name: 'a b' }),
  upload: (shop) => shop.upload({ file: new File(['png'], 'a.png'), title: 't' }),
} satisfies Record<string, (shop: ShopClient) => Promise<unknown>>;
