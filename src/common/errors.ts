// The errors that reach a user as one line, with no stack trace.

/** Bad usage or unreadable input. The message names the file, the place and the cause; the exit status is 2. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  EISDIR: 'it is a folder, not a file',
  ENOSPC: 'the disk is full',
};

/** Runs a file operation, and words its failure for the user. */
export function withFile<T>(file: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code;
    if (error instanceof InputError || code === undefined) throw error;
    throw new InputError(`${file}: ${FILE_ERRORS[code] ?? messageOf(error)}`);
  }
}
