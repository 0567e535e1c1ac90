import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';

/** Joins the declaration files that the entry points need, and leaves out those of internal modules. */
export async function bundleTypes(entries) {
  const bundle = await rollup({
    input: Object.fromEntries(Object.entries(entries).map(([name, file]) => [name, file.replace(/\.js$/, '.d.ts')])),
    external: (id) => /^(@|node:|[a-z][\w-]*$)/.test(id),
    plugins: [dts()],
    // It remarks on each type that a public one uses but that is not exported, which is on purpose.
    onwarn: (warning, warn) => warning.plugin === 'dts' || warn(warning),
  });
  const { output } = await bundle.generate({
    entryFileNames: '[name].d.ts',
    chunkFileNames: 'chunks/types-[hash].d.ts',
  });
  return output.map(({ fileName, code }) => ({ path: `dist/esm/${fileName}`, text: code }));
}
