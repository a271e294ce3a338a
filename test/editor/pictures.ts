// What the tests of the pictures share.
import assert from 'node:assert/strict';

/** The page of the picture that is showing. */
export function picture({ page }, name) {
  return page.frameLocator(`iframe.webview.ready:visible`).last().frameLocator(`#active-frame[title="${name}"]`);
}

/** Takes a screenshot in each theme, and checks that the picture's ink follows it. */
export async function inBothThemes(editor, frame, name, published = []) {
  const brightness = async (element) => {
    // A redraw may replace the element once it has been found, and one that is off the page has no colour.
    for (let tries = 0; tries < 20; tries++) {
      const color = await element.evaluate((node) => node.ownerDocument.defaultView.getComputedStyle(node).color);
      if (color) return Number(/\d+/.exec(color)[0]);
    }
    throw new Error('The picture keeps being redrawn');
  };
  for (const theme of ['light', 'dark']) {
    await editor.command('Preferences: Toggle between Light/Dark Themes');
    await frame.locator(`body.vscode-${theme}`).waitFor();
    assert.equal((await brightness(frame.locator('.item').first())) > 128, theme === 'dark');
    await editor.page.mouse.move(700, 700);
    await editor.screenshot(`${name}-${theme}`, { published: published.includes(theme) });
  }
}
