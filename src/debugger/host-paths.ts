// Comparing the host's paths. On Windows one file has many spellings: VS Code gives `c:\work`, a shell `C:\work`, and
// `${workspaceFolder}/disk.img` has both kinds of slash. `paths` is there so that any host can test both kinds.
import path, { type PlatformPath } from 'node:path';

/** The way from a folder to what is inside it, which is empty for the folder itself. Undefined for what is outside. */
export function pathInside(folder: string, file: string, paths: PlatformPath = path): string | undefined {
  const relative = paths.relative(folder, file);
  return relative.split(paths.sep)[0] === '..' || paths.isAbsolute(relative) ? undefined : relative;
}

export function withSlashes(file: string, paths: PlatformPath = path): string {
  return file.replaceAll(paths.sep, '/');
}

/** Makes relative each path inside `folder` that starts a value, a word of a command, or an option of a device. */
export function relativePaths(text: string, folder: string, isCommand: boolean, paths: PlatformPath = path): string {
  const [slash, flags] = paths.sep === '/' ? ['/', 'g'] : ['[\\\\/]', 'gi'];
  const spelt = (file: string): string =>
    file
      .split(paths.sep)
      .map((part) => part.replace(/\W/g, '\\$&'))
      .join(slash);
  const [start, inside] = ['(?<=^|[\\s"=]|=fat:)', spelt(paths.join(folder, paths.sep))];
  const pattern = isCommand ? `(?<=")${inside}[^"]*|${start}${inside}[^\\s"]*` : `${start}${inside}[^,]*`;
  return text
    .replace(new RegExp(`${start}${spelt(folder)}[\\\\/]?(?=,|$)`, flags), '.')
    .replace(new RegExp(pattern, flags), (file) =>
      withSlashes(file.replace(new RegExp(`^${inside}`, flags), ''), paths),
    );
}
