// Text from a user's file or from a guest, for the places where VS Code would read more into it.

/** In the status bar and in a picker, `$(name)` is an icon. */
export function literal(text: string): string {
  return text.replaceAll('$(', '\\$(');
}

/** In a notification, `[words](target)` is a link, which may run a command. */
export function withoutLinks(text: string): string {
  return text.replaceAll('](', ']\u200b(');
}
