/**
 * Wraps a function whose result depends only on the client and on a method's settings. All methods without settings of
 * their own have the same settings object, so it runs once for all of them, and again after a reload.
 */
export function oncePerSettings<Setup extends { readonly settings: object }, Result>(
  compute: (setup: Setup) => Result,
): (setup: Setup) => Result {
  const results = new WeakMap<object, Result>();
  return (setup) => {
    if (!results.has(setup.settings)) results.set(setup.settings, compute(setup));
    return results.get(setup.settings)!;
  };
}
