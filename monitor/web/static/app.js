// Asks the monitor for the view in the address, again and again, and says when it cannot.
"use strict";

const POLL_MS = 400;
const TIMEOUT_MS = 3000;

async function ask(path, body) {
  const response = await fetch(new URL(path, location.origin + location.pathname), {
    signal: AbortSignal.timeout(TIMEOUT_MS),
    ...(body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }),
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

class App {
  constructor() {
    // The browser would restore the position before the view has its data, and so its height.
    history.scrollRestoration = "manual";
    addEventListener("pagehide", () => this.keepPlace());
    addEventListener("hashchange", () => this.open());
    // A hidden page is not kept up to date, so what it last showed must not pass for now.
    document.addEventListener("visibilitychange", () => document.hidden && this.view?.lose());
    this.poll();
  }

  open() {
    if (!this.setup) return;
    let name = location.hash.slice(1);
    try {
      name = decodeURIComponent(name);
    } catch {
      // It is shown as it was typed.
    }
    const container = document.getElementById("view");
    this.keepPlace();
    this.view?.destroy();
    this.isPlaced = false;
    const layout = ownValue(this.setup.others, name) ?? this.setup.layout;
    this.view = name ? new VehicleView(container, name, layout, this.setup.demo) : new FleetView(container, this.setup.layout);
    const crumbs = name ? [el("a", { href: "#" }, "fleet"), ` / ${name}`] : ["fleet"];
    document.getElementById("crumb").replaceChildren(...crumbs);
    this.wake?.();
  }

  // The fleet's position is kept, and that of the last vehicle.
  keepPlace() {
    if (this.isPlaced) keep(this.view.name ? "vehiclePlace" : "fleetPlace", { name: this.view.name, top: scrollY });
  }

  restorePlace() {
    const { name } = this.view;
    const place = kept(name ? "vehiclePlace" : "fleetPlace");
    scrollTo(0, place.name === name ? place.top ?? 0 : 0);
    // A vehicle that is opened from the fleet again starts with its verdict.
    if (!name) keep("vehiclePlace", {});
    this.isPlaced = true;
  }

  async poll() {
    for (;;) {
      const view = this.view;
      try {
        await this.refresh();
      } catch {
        this.view?.lose();
        const since = this.answeredAt ? ` since ${this.answeredAt.toLocaleTimeString()}` : "";
        this.showOutage(`No connection to the monitor${since}. Trying again…`);
      }
      if (view !== this.view) continue;
      await new Promise((wake) => setTimeout((this.wake = wake), POLL_MS));
    }
  }

  async refresh() {
    const view = this.view;
    const answer = await ask(view ? view.path() : "api/layout");
    this.answeredAt = new Date();
    const isCurrent = answer.instance === this.setup?.instance && view === this.view;
    if (isCurrent) view.show(answer);
    if (answer.instance !== this.setup?.instance) {
      this.setup = await ask("api/layout");
      this.open();
    }
    this.showOutage(answer.trouble && `No live data: ${answer.trouble}.`);
    if (isCurrent && !this.isPlaced) this.restorePlace();
  }

  showOutage(outage) {
    const [banner, link] = ["trouble", "link"].map((id) => document.getElementById(id));
    banner.hidden = !outage;
    setText(banner, outage ?? "");
    setText(link, outage ? "offline" : "live");
    link.className = outage ? "lost" : "live";
    document.title = `${outage ? "OFFLINE · " : ""}${this.view?.title ?? ""} · profust`;
  }
}

new App();
