// Splits a bundle wherever the source says `require('./relative')`, so that a part is read only by a run that uses it.
//
// The machine is synchronous, and cannot wait for `import()`. But esbuild splits only at `import()`, and only into ES
// modules. So each such `require` is shown to it as an `import()`, and its output is turned back into CommonJS. Its own
// conversion would reach every import through a getter, which is slow in code that has not been optimised yet.
import fs from 'node:fs';
import path from 'node:path';

/** `entry` is the absolute path of the bundle's entry point. */
export function parts(entry) {
  return {
    name: 'parts',
    setup({ onResolve, onLoad }) {
      onLoad({ filter: /\.ts$/, namespace: 'file' }, ({ path: file }) => ({
        contents: fs.readFileSync(file, 'utf8').replace(/(?<![.\w])require\((?='\.)/g, 'import('),
        loader: 'ts',
      }));
      onResolve({ filter: /^\./, namespace: 'file' }, ({ path: name, kind, resolveDir }) => {
        if (kind !== 'dynamic-import') return undefined;
        const file = path.join(resolveDir, name);
        // The path goes into the hash, so it must not depend on where the checkout is.
        return { path: path.relative(path.dirname(entry), file).replaceAll('\\', '/'), namespace: 'part' };
      });
      // Each part imports the entry point, which keeps all that every run needs in one file.
      onLoad({ filter: /./, namespace: 'part' }, ({ path: name }) => ({
        contents: `import './${path.basename(entry)}'; export * from './${name}';`,
        resolveDir: path.dirname(entry),
      }));
    },
  };
}

const IMPORT = /^\s*import\s*(?:\{([^}]*)\}\s*from\s*)?("[^"]+");/;
const NAMESPACE_IMPORT = /import\s*\*\s*as\s+(\w+)\s+from\s*("vscode");/g;
const EXPORT = /export\s*\{([^}]*)\};\s*(?=\/\*|$)/;

const bind = (names, from) => `const{${names.replace(/\s+as\s+/g, ':')}}=require(${from});`;

/** Imports are bound once, which is right because no module assigns to what it exports. ESLint sees to that. */
export function toCommonJs(text) {
  const [shebang] = /^(#!.*\n)?/.exec(text);
  let [head, body] = ['"use strict";', text.slice(shebang.length)];
  for (let match; (match = IMPORT.exec(body)); body = body.slice(match[0].length))
    head += match[1] ? bind(match[1], match[2]) : `require(${match[2]});`;
  // A worker does all its work in its entry point, and asks for parts before its last statement has run.
  const exported = (EXPORT.exec(body)?.[1] ?? '').replace(/([\w$]+)\s+as\s+([\w$]+)/g, '$2:$1');
  head += `Object.defineProperty(module,"exports",{get:()=>({${exported}})});`;
  body = body
    .replace(NAMESPACE_IMPORT, 'const $1=require($2);')
    .replace(/\bimport\(\s*(?="\.\/)/g, 'require(')
    .replace(EXPORT, '');
  return shebang + head + body;
}
