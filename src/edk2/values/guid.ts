// The C form of a GUID in metadata. Everything else holds one as lower-case registry text.

const field = (digits: number): string => `\\s*0[xX]([0-9a-fA-F]{1,${digits}})\\s*`;
/** Build drops stray braces and semicolons at the end. */
const C_GUID = new RegExp(
  `^\\{${[8, 4, 4].map(field).join(',')},\\s*\\{${Array(8).fill(field(2)).join(',')}\\}\\s*\\}[\\s{};]*$`,
);

export function isCGuid(text: string): boolean {
  return C_GUID.test(text);
}

/** Reads `{ 0x..., 0x..., 0x..., { 0x.., ... } }`. */
export function guidFromC(text: string): string | undefined {
  const match = C_GUID.exec(text);
  if (!match) return undefined;
  let guid = `${match[1].padStart(8, '0')}-${match[2].padStart(4, '0')}-${match[3].padStart(4, '0')}-`;
  for (let index = 4; index < 12; index++) guid += (index === 6 ? '-' : '') + match[index].padStart(2, '0');
  return guid.toLowerCase();
}

/** Through the global, which Node loads on first use: importing its module would slow every start. */
export function newGuid(): string {
  return crypto.randomUUID();
}

export function guidToC(guid: string): string {
  const [first, second, third, ...rest] = guid.split('-');
  const bytes = rest.join('').replace(/../g, '0x$&, ').slice(0, -2);
  return `{ 0x${first}, 0x${second}, 0x${third}, { ${bytes} } }`;
}
