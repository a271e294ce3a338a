// What Bringup adds to the Language Server Protocol. The server and the extension both read this.

interface Position {
  line: number;
  character: number;
}

/** A notification from the server, for each open file, whenever its state changes. */
export const FILE_STATE = 'bringup/fileState';

export interface FileState {
  uri: string;
  /** The branches of conditionals that the build skips. */
  inactive: { start: Position; end: Position }[];
  /** The platform that the file is judged under. */
  platform?: {
    path: string;
    name: string;
    /** False when it applies only because its DSC is open. */
    selected: boolean;
    archs: string[];
    target: string;
    supportedArchs: string[];
    supportedTargets: string[];
  };
}

/** A request to the server, with no parameters, for every platform of the workspace. */
export const PLATFORMS = 'bringup/platforms';

export interface PlatformChoice {
  name: string;
  /** As the `bringup.platform` setting takes it. */
  path: string;
}

/** A request to the server, with `{ textDocument }`, for the address map of that file's platform. It may give null. */
export const ADDRESS_MAP = 'bringup/addressMap';
