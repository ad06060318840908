import bitsim


def test_the_page_draws_its_plots_offline(tmp_path, page):
    bitsim.write_report(bitsim.run("demo"), tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_function(
        "document.querySelectorAll('.js-plotly-plot .scatterlayer').length >= 11"
    )
    assert page.locator(".js-plotly-plot").count() == 4
    assert "Replace ins2" in page.inner_text("main")
