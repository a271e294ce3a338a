// The manual says what the product does.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { reference, REFERENCE_FILE } from '../../scripts/reference';
import { fatDisk, FIRMWARE, ROOT, temporaryFolder } from '../support/session';

const pages = [
  'README.md',
  ...fs
    .readdirSync(path.join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page) => fs.readFileSync(path.join(ROOT, page), 'utf8');

test('the reference is up to date (npm run docs)', () =>
  assert.equal(fs.readFileSync(REFERENCE_FILE, 'utf8'), reference()));

test('every link leads somewhere, and the README lists every page', () => {
  const anchors = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? path.join(path.dirname(page), file) : page;
      return fs.existsSync(path.join(ROOT, target)) && (!anchor || anchors(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  assert.deepEqual(broken, []);
  assert.deepEqual(
    pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`)),
    [],
  );
});

describe('the commands in its sh blocks work', () => {
  // The examples, and the files that the pages take a reader to have.
  const cwd = temporaryFolder();
  fs.cpSync(path.join(ROOT, 'examples'), path.join(cwd, 'examples'), { recursive: true });
  fs.copyFileSync(FIRMWARE, path.join(cwd, 'QEMU_EFI.fd'));
  fs.copyFileSync(fatDisk({ 'hello.txt': 'Hello\n' }), path.join(cwd, 'disk.img'));
  fs.writeFileSync(path.join(cwd, 'disc.iso'), Buffer.alloc(1 << 20));
  fs.writeFileSync(path.join(cwd, 'rom.bin'), Buffer.alloc(256));
  fs.mkdirSync(path.join(cwd, 'out'));
  fs.writeFileSync(path.join(cwd, 'out/a.bin'), 'a');

  for (const page of pages) {
    const blocks = [...read(page).matchAll(/^```sh\n(.*?)^```/gms)].map(([, text]) => text.replace(/\s*\\\n\s*/g, ' '));
    for (const line of blocks.flatMap((text) => text.split('\n')).filter((each) => /^bringup /.test(each))) {
      test(`${page}: ${line}`, () => {
        const script = `bringup() { "${process.execPath}" "${ROOT}/dist/bringup.js" "$@"; }\n${line}`;
        const { status, stdout, stderr } = spawnSync('sh', ['-c', script], {
          cwd,
          encoding: 'utf8',
          input: '',
          timeout: 120_000,
        });
        // A command that is there to show a failure says so in its comment.
        assert.equal(status, /#.*\b(fails|finds)\b/.test(line) ? 1 : 0, stderr + stdout.slice(-2000));
      });
    }
  }
});
