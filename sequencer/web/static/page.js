// What has to happen in the browser: the colour scheme, noticing a silent server, and gestures on a plot.
window.sequencer = {
  lastBeat: Date.now(),

  beat() {
    this.lastBeat = Date.now();
    document.body.classList.remove("silent");
  },

  applyScheme() {
    const chosen = localStorage.getItem("scheme");
    Quasar.Dark.set(chosen ? chosen === "dark" : "auto");
  },

  flipScheme() {
    const wantsDark = !Quasar.Dark.isActive;
    if (wantsDark === matchMedia("(prefers-color-scheme: dark)").matches) localStorage.removeItem("scheme");
    else localStorage.setItem("scheme", wantsDark ? "dark" : "light");
    this.applyScheme();
  },

  tellScheme() {
    const tell = () => emitEvent("scheme", Quasar.Dark.isActive);
    Vue.watch(() => Quasar.Dark.isActive, tell, { immediate: true });
  },

  reveal(id) {
    setTimeout(() => getHtmlElement(id).scrollIntoView({ behavior: "smooth" }), 200);
  },

  scrollListTo(id) {
    const row = getHtmlElement(id);
    row?.parentElement.scrollTo({ top: row.offsetTop - 120 });
  },

  async logOut() {
    await fetch("/logout", { method: "POST" });
    location.assign("/login");
  },

  // The x value under a click, or null if the click ended a drag or missed the panels.
  clickedAt(id, event) {
    const chart = getElement(id).chart;
    if (!chart || Math.hypot(event.clientX - this.down[0], event.clientY - this.down[1]) > 6) return null;
    const box = chart.getDom().getBoundingClientRect();
    const pixel = [event.clientX - box.left, event.clientY - box.top];
    if (!chart.containPixel({ gridIndex: "all" }, pixel)) return null;
    return chart.convertFromPixel({ xAxisIndex: 0 }, pixel[0]);
  },

  // Scales the window about its middle, and moves it by a share of its width.
  zoom(id, factor, shift) {
    const chart = getElement(id).chart;
    const { start, end } = chart.getOption().dataZoom[0];
    const width = Math.min(100, (end - start) * factor);
    const from = Math.max(0, Math.min(100 - width, (start + end - width) / 2 + shift * width));
    chart.dispatchAction({ type: "dataZoom", start: from, end: from + width });
  },

  window(id) {
    const { start, end } = getElement(id).chart.getOption().dataZoom[0];
    return [start / 100, end / 100];
  },

  down: [0, 0],
  unsaved: false,
};

addEventListener("pointerdown", (event) => (sequencer.down = [event.clientX, event.clientY]), true);
addEventListener("beforeunload", (event) => sequencer.unsaved && event.preventDefault());
addEventListener("load", () => {
  sequencer.beat();
  sequencer.applyScheme();
  setInterval(() => document.body.classList.toggle("silent", Date.now() - sequencer.lastBeat > 5000), 500);
});
// The wheel scrolls the page, over a plot too, unless Ctrl is held.
addEventListener(
  "wheel",
  (event) => !event.ctrlKey && event.target.closest?.(".nicegui-echart") && event.stopPropagation(),
  { capture: true, passive: true },
);
