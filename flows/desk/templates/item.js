const charted = JSON.parse(byId("weeks").textContent);
drawItem(byId("charts"), charted.weeks, charted);
