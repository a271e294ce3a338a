// Keeps the cost of importing Node's own modules low.

/** Loading these takes milliseconds, and most runs never call them. */
const DEFERRED = ['node:crypto', 'node:zlib'];

/**
 * Gives each of Node's modules one stand-in for the whole bundle. Otherwise esbuild copies all of a module's properties
 * once for every file that imports it.
 */
export const lightBuiltins = {
  name: 'light-builtins',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:/ }, ({ path: name, kind }) =>
      kind === 'import-statement' ? { path: name, namespace: 'builtin', sideEffects: false } : undefined,
    );
    onLoad({ filter: /./, namespace: 'builtin' }, async ({ path: name }) => {
      const members = Object.entries(await import(name)).map(([key, value]) => {
        if (key === 'default') return 'export default /* @__PURE__ */ load();';
        const defers = DEFERRED.includes(name) && typeof value === 'function' && /^[a-z]/.test(key);
        return `export const ${key} = ${defers ? `(...args) => load().${key}(...args)` : `/* @__PURE__ */ get('${key}')`};`;
      });
      return {
        contents: [`const load = () => require('${name}'), get = (key) => load()[key];`, ...members].join('\n'),
      };
    });
  },
};
