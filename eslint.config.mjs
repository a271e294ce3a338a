import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

// A folder of src/ imports only from the rows above its own. docs/architecture.md gives the reasons.
const layers = [
  ['common'],
  ['uefi'],
  ['hardware'],
  ['formats'],
  ['edk2'],
  ['machine'],
  ['cpu'],
  ['devices'],
  ['core'],
  ['drivers'],
  ['boards'],
  ['checks'],
  ['debugger'],
  ['dap', 'lsp', 'cli', 'extension'],
];

// What a folder must not know, although it stands above.
const hidden = {
  machine: ['uefi', 'edk2'],
  cpu: ['uefi', 'edk2'],
  devices: ['uefi', 'edk2', 'cpu'],
  core: ['devices'],
  drivers: ['devices'],
};

const frontEndPackages = { vscode: 'extension', '@vscode/debugadapter': 'dap', 'vscode-languageserver': 'lsp' };

function layerRule(folder, row) {
  const forbidden = [...layers.slice(row).flat(), ...(hidden[folder] ?? [])].filter((other) => other !== folder);
  const packages = Object.keys(frontEndPackages).filter((name) => frontEndPackages[name] !== folder);
  // A file n folders deep leaves its layer with n times "../"; fewer stay inside it.
  return [1, 2, 3].map((depth) => {
    const patterns = [
      { regex: `^(\\.\\./){${depth}}(${forbidden.join('|')})(/|$)`, message: `${folder}/ must not know that layer.` },
      { regex: `^(${packages.join('|')})(/|$)`, message: 'That package belongs to another front end.' },
    ];
    const [{ regex, message }] = patterns;
    const syntax = [
      {
        selector: `CallExpression[callee.name="require"] > Literal[value=/${regex.replaceAll('/', '\\x2f')}/]`,
        message,
      },
      {
        selector: 'ExportNamedDeclaration > VariableDeclaration[kind!="const"]',
        message: "A bundle's parts bind their imports once.",
      },
    ];
    return {
      files: [`src/${folder}/${'*/'.repeat(depth - 1)}*.ts`],
      rules: { 'no-restricted-imports': ['error', { patterns }], 'no-restricted-syntax': ['error', ...syntax] },
    };
  });
}

export default ts.config(
  { ignores: ['dist/', '.cache/', 'node_modules/'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['src/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // A relative `require` marks a part of a bundle: see scripts/bundling/parts.mjs.
      '@typescript-eslint/no-require-imports': ['error', { allow: ['^\\.'] }],
    },
  },
  { files: ['media/**/*.js'], languageOptions: { globals: { ...globals.browser, acquireVsCodeApi: 'readonly' } } },
  ...layers.flatMap((folders, row) => folders.flatMap((folder) => layerRule(folder, row))),
);
