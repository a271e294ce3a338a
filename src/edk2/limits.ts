// Input past these limits gets a diagnostic, so that no file can hang or exhaust the editor.

export const LIMITS = {
  fileBytes: 8 << 20,
  /** Of includes, conditionals, parentheses and braces, and of macros or PCDs that name one another. */
  nesting: 64,
  /** Characters in one value, after its macros are replaced. */
  expansion: 1 << 20,
  /** Statements in one DSC or FDF, counting an included file each time. */
  statements: 500_000,
  /** Bytes in a structured PCD. */
  structureBytes: 1 << 20,
  /** Diagnostics kept from one file or platform. */
  diagnostics: 5000,
};
