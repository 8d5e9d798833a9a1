"""The report in headless Chromium, made from files whose names try to be code."""

import gzip
import os
from decimal import Decimal

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from running import read_tsv, tailscan
from shared_files import tool

MARKUP = "</script><img/src=x/onerror=document.title='broken'>"
FORMULA = "=HYPERLINK(1)"
QUIET = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync"


@pytest.fixture
def browser(monkeypatch):
    monkeypatch.setenv("SE_OFFLINE", "true")
    options = webdriver.ChromeOptions()
    options.binary_location = tool("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in QUIET.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(tool("chromedriver"))) as driver:
        yield driver


def test_the_report_in_a_browser(tmp_path, gwas, browser):
    (tmp_path / "a.tsv").write_bytes(
        gzip.decompress(gwas.read_bytes()).replace(b"\nsim", b"\n@sim")
    )
    names = [f"G{i}" for i in range(300)]
    lines = [f"21\t{i * 80_000}\t{i * 80_000 + 70_000}\t{name}" for i, name in enumerate(names)]
    lines += [f"22\t30476000\t30573000\t{MARKUP}", f"21\t27252000\t27543000\t{FORMULA}"]
    (tmp_path / "g.bed").write_text("\n".join(lines) + "\n")
    (tmp_path / "s.gmt").write_text(
        "\t".join([FORMULA + MARKUP, "-x", FORMULA, *names[:20]]) + "\n"
    )
    options = ["--genes", "g.bed", "--gene-sets", "s.gmt", "--fdr", "0.01", "--build", "GRCh37"]
    tailscan("run", "--sumstats", "a.tsv", *options, cwd=tmp_path)
    study = tmp_path / "results" / "a"
    for path in [*study.rglob("*.tsv"), *study.glob("gene_lists/*.*"), study / "regions.bed"]:
        cells = path.read_text().replace("\n", "\t").split("\t")
        assert not [cell for cell in cells if cell.startswith(("=", "@", "-x"))], path

    browser.get((study / "report.html").as_uri())

    def column(number):
        cells = browser.find_elements(By.CSS_SELECTOR, f"#regions-table td:nth-child({number})")
        return [cell.text for cell in cells]

    assert browser.title == "a: tailscan report"
    assert column(1)[0] == MARKUP
    rows = sorted(
        read_tsv(study / "regions.tsv"), key=lambda r: -float(r["neglog10p_truncated_cauchy"])
    )
    for shown, row in zip(map(Decimal, column(9)), rows[:25], strict=True):
        half_a_digit = Decimal(5).scaleb(shown.adjusted() - 3)
        assert abs(shown - Decimal(row["p_truncated_cauchy"])) <= half_a_digit
    assert MARKUP in browser.find_element(By.ID, "sets-table").text
    assert "Benjamini-Hochberg at an FDR of 1%" in browser.find_element(By.ID, "methods-text").text
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
    assert len(widths) >= 9 and all(widths)
    assert not browser.execute_script("return performance.getEntriesByType('resource').length")
    for _ in range(2):
        browser.find_element(By.XPATH, "//th/button[text()='Variants']").click()
    sizes = sorted(
        (int(row["n_variants"]) for row in read_tsv(study / "regions.tsv")), reverse=True
    )
    assert list(map(int, column(3))) == sizes[:25]
    browser.find_element(By.ID, "next").click()
    assert list(map(int, column(3))) == sizes[25:50]
    browser.find_element(By.ID, "search").send_keys("chr21:27,300,000")
    assert column(1) == [FORMULA]
    assert browser.get_log("browser") == []
