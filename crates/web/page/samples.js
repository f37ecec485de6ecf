// The files that the views start from.

import { contextOf } from "./dom.js";

/** A poster with fine lines, rings and sharp letters, on which methods and orders differ. */
export async function poster() {
  const side = 1024;
  const canvas = new OffscreenCanvas(side, side);
  const context = contextOf(canvas);
  const [middle, horizon] = [side / 2, 0.62 * side];
  const sky = context.createLinearGradient(0, 0, 0, horizon);
  ["#2c115f", "#721f81", "#d9466b", "#fea772"].forEach((colour, index) => {
    sky.addColorStop(index / 3, colour);
  });
  context.fillStyle = sky;
  context.fillRect(0, 0, side, side);

  // The sun is a zone plate: rings of equal area, which get finer outwards.
  for (let ring = 45; ring > 0; ring--) {
    context.fillStyle = ring % 2 ? "#fcfdbf" : "#f7705c";
    context.beginPath();
    context.arc(middle, horizon - 70, 40 * Math.sqrt(ring), 0, 2 * Math.PI);
    context.fill();
  }

  context.fillStyle = "#1d1147";
  context.fillRect(0, horizon, side, side);
  const [pitch, radius] = [64, 34];
  for (let row = 0; row < 8; row++) {
    for (let column = 0; column <= side / pitch; column++) {
      const [x, y] = [(column + (row % 2) / 2) * pitch, horizon + radius + 4 + row * pitch * 0.866];
      const glow = Math.exp(-(((x - middle) / 330) ** 2) - row / 5);
      context.fillStyle = `hsl(${265 + 115 * glow} ${55 + 35 * glow}% ${28 + 42 * glow}%)`;
      context.beginPath();
      for (let corner = 0; corner < 6; corner++) {
        const angle = (corner * Math.PI) / 3;
        context.lineTo(x + radius * Math.sin(angle), y + radius * Math.cos(angle));
      }
      context.fill();
    }
  }

  context.fillStyle = "white";
  context.textAlign = "center";
  context.font = "bold 150px system-ui, sans-serif";
  context.fillText("hexwarp", middle, 200);
  return new File([await canvas.convertToBlob({ type: "image/jpeg", quality: 1 })], "poster.jpg");
}

/** A spiral galaxy, seen through a turned bundle of fibres, with and without noise. */
export async function galaxy() {
  const [rings, pitch, turn] = [18, 2.5, 0.21];
  // A generator of Lehmer's kind, so that every visitor gets the same noise.
  let state = 1;
  const random = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const rows = ["x,y,signal,noisy,counts"];
  for (let r = -rings; r <= rings; r++) {
    for (let q = Math.max(-rings, -rings - r); q <= Math.min(rings, rings - r); q++) {
      const [along, across] = [pitch * (q + r / 2), pitch * r * Math.sqrt(0.75)];
      const [radius, angle] = [Math.hypot(along, across), Math.atan2(across, along) - turn];
      const arms = (0.5 + 0.5 * Math.cos(2 * angle - 7 * Math.log(1 + radius / 9))) ** 2;
      const core = Math.exp(-((radius / 6) ** 2));
      const signal = 20 * (core + 1.1 * (1 - core) * Math.exp(-radius / 42) * (0.1 + 0.9 * arms));
      const noisy = signal + 4 * (random() + random() + random() - 1.5);
      let counts = 0;
      for (let product = random(); product > Math.exp(-signal / 2); product *= random()) counts++;
      const numbers = [radius * Math.cos(angle), radius * Math.sin(angle), signal, noisy];
      rows.push([...numbers.map((number) => number.toFixed(4)), counts].join());
    }
  }
  return new File([`${rows.join("\n")}\n`], "galaxy.csv");
}
