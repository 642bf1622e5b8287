/// <reference lib="dom" />
/** What the page is running on. */

/** A finger drags no file onto the page, and a focused field brings up a keyboard over half of it. */
export const isTouch = (): boolean => matchMedia("(pointer: coarse)").matches;

/**
 * A phone's keyboard covers the page without making it smaller. This keeps `--visible` at the height that is left, and
 * `--covered` at what is hidden below that, until the returned function is called.
 */
export function followKeyboard(element: HTMLElement): () => void {
  const [view, stop] = [visualViewport, new AbortController()];
  function fit(): void {
    // Zooming in shrinks the visible part too, and a reader who does so must be able to pan.
    const [height, top] = view && view.scale < 1.01 ? [view.height, view.offsetTop] : [innerHeight, 0];
    element.style.setProperty("--visible", `${height}px`);
    element.style.setProperty("--covered", `${Math.max(0, innerHeight - height - top)}px`);
  }
  function resized(): void {
    fit();
    if (element.contains(document.activeElement)) {
      document.activeElement!.scrollIntoView({ block: "nearest" });
    }
  }
  view?.addEventListener("resize", resized, stop);
  view?.addEventListener("scroll", fit, stop);
  fit();
  return () => stop.abort();
}
