// Runs launches in this process, and through the built command.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { formatFinding } from '../../src/debugger/findings';
import { parseLaunch } from '../../src/debugger/launch';
import { Session, type SessionOptions } from '../../src/debugger/session';

export const ROOT = path.resolve(__dirname, '../..');
/** From Debian's qemu-efi-aarch64. */
export const FIRMWARE = '/usr/share/qemu-efi-aarch64/QEMU_EFI.fd';

/** A folder that is removed when the process ends. */
export function temporaryFolder() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a tool, and throws with its output if it fails. */
export function tool(command, ...args) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { encoding: 'utf8', maxBuffer: 1 << 28 });
  if (status !== 0) throw new Error(`${command} ${args.join(' ')}: ${error?.message ?? stdout + stderr}`);
  return stdout;
}

/** A FAT image made by dosfstools and mtools. `files` maps names to contents. */
export function fatDisk(files, kilobytes = 8192) {
  const folder = temporaryFolder();
  const image = path.join(folder, 'disk.img');
  tool('mkfs.fat', '-C', image, String(kilobytes));
  for (const [name, contents] of Object.entries(files)) {
    fs.writeFileSync(path.join(folder, 'file'), contents);
    tool('mcopy', '-i', image, path.join(folder, 'file'), `::${name}`);
  }
  return image;
}

/** A session that has not run yet. `output` is the console with plain line ends, and `messages` what stderr would get. */
export function prepare(config, options: SessionOptions = {}) {
  const session = new Session(parseLaunch(config), options);
  const bytes = [];
  const messages = [];
  session.machine.events.on('serial', (sent) => bytes.push(...sent));
  session.machine.events.on('message', ({ text }) => messages.push(text));
  session.machine.events.on('finding', (finding) => messages.push(formatFinding(finding)));
  const takeOutput = () => Buffer.from(bytes.splice(0)).toString().replaceAll('\r\n', '\n');
  return {
    session,
    messages,
    /** Runs the launch to its end. The machine stays usable, through `execute` and `within`. */
    run() {
      const status = session.run();
      return { ...this, status, output: takeOutput(), codes: session.findings.all.map(({ code }) => code) };
    },
    execute(line) {
      const failure = session.execute(line);
      return { failure, output: takeOutput() };
    },
    /** Runs test code as firmware, with all that a model driver has. */
    within(body) {
      return session.core.calls.named('test', session.core.image, () => body(session.core.dxe));
    },
  };
}

/** `launch({ devices: [...], commands: [...] })`, with the keys of a launch configuration. */
export function launch(config, options: SessionOptions = {}) {
  return prepare(config, options).run();
}

/** The built `bringup` command. */
export function bringup(args, options = {}) {
  return spawnSync(process.execPath, [path.join(ROOT, 'dist/bringup.js'), ...args], {
    encoding: 'utf8',
    timeout: 120_000,
    ...options,
  });
}
