"""The lessons in Chromium, at a projector's size, on a server whose first visit is a deep link."""

import io
import re
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect

from clusterprism.lessons.controls import Slider, controls_of, from_query, to_query
from clusterprism.ui.lessons.syllabus import LESSONS
from engine import simulate_masking
from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle
from testing.servers import running_server

PROJECTOR = {"width": 1280, "height": 720}
# A link, the charts that it must draw, and words that its settings put in the takeaway.
LINKS = [
    ("masking&rows=60&sample=2", 4, r"of 60 rows.*Over 40 samples FKM does best"),
    ("steps&rows=42", 1, r"It is stuck.*Of 40 random starts"),
    ("alpha&alpha=0.5", 3, r"At alpha 0.5 \(RKM\).*Over 20 samples"),
    ("winners&samples=5", 2, r"where the noise is wide.*On iris FKM loses"),
    ("optima&starts=100", 2, r"of 100 plain starts reach the proved optimum, 4.030.*10 such trials"),
    ("categories&rows=120", 3, r"of 120 people.*Over 40 samples MCKM does best"),
    ("study&replicates=5&rows=300", 3, r"With tight groups.*5 replicates"),
    ("species&table=iris", 4, r"The mixture misplaces \d of 150.*Over 10 samples Mixture does best"),
]


@pytest.fixture(scope="module")
def classroom():
    """Unlike the shared server, this one is never opened at its home page."""
    # Large jobs yield to every other process, so on a busy machine the many samples would never arrive.
    with running_server({"CLUSTERPRISM_SMALL_JOB_COST": str(10**9)}) as cold:
        yield f"{cold.url}/classroom"


@pytest.fixture
def page(new_page):
    return new_page(viewport=PROJECTOR)


def takeaway(page):
    return page.locator(".st-key-takeaway")


def link_of(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def move(page, slider, key):
    page.get_by_role("slider", name=slider).press(key)


@pytest.mark.parametrize(
    ("link", "n_charts", "words"),
    [LINKS[0], *(pytest.param(*case, marks=pytest.mark.slow) for case in LINKS[1:-1]), LINKS[-1]],
    ids=[link.split("&")[0] for link, *_ in LINKS],
)
def test_a_deep_link_shows_the_whole_lesson_on_one_screen(page, classroom, link, n_charts, words):
    open_app(page, f"{classroom}?lesson={link}")
    expect(takeaway(page)).to_contain_text(re.compile(words))
    charts = page.locator(".js-plotly-plot:has(.trace, .hm)")
    expect(charts).to_have_count(n_charts)
    lesson, *_ = (one for one in LESSONS if link.startswith(one.id))
    settings, _ = from_query(lesson.settings, link_of(page))
    for name, control in controls_of(settings).items():
        if type(control) is Slider:
            expect(page.get_by_role("slider", name=control.label)).to_have_value(to_query(settings)[name])
    # The study's fit and time follow below.
    on_screen = charts.all()[:1] if lesson.id == "study" else charts.all()
    key = page.locator('.st-key-lesson_stage [data-testid="stCaptionContainer"]').first
    for part in [*on_screen, takeaway(page), key, page.get_by_role("button", name="Analyse")]:
        expect(part).to_be_in_viewport(ratio=0.99)
    sizes = "texts => texts.map(text => parseFloat(getComputedStyle(text).fontSize))"
    assert min(charts.locator("text").evaluate_all(sizes)) >= 20
    if lesson.id == "masking":
        expect(charts.last.locator(".textpoint")).to_have_count(4)
    expect(page.get_by_test_id("stSidebar")).to_be_hidden()
    assert_no_exception(page)


def test_a_teacher_gets_the_first_lessons_picture_on_their_own_table(page, classroom):
    rows = simulate_masking(42, 6.0, 1.0, 4, 6.0, random_state=1)
    kinds = [("<b>oak</b>", "elm", "ash")[label] for label in rows.labels]
    content = rows.table.assign(species=kinds).to_csv(index=False).encode()
    open_app(page, f"{classroom}?lesson=own")
    upload(page, {"name": "trees.csv", "mimeType": "text/csv", "buffer": content})
    expect(takeaway(page)).to_contain_text(re.compile(r"tandem misplaces \d\d of 42 rows, and FKM none"))
    charts = page.locator(".js-plotly-plot:has(.trace)")
    expect(charts).to_have_count(4)
    for chart in charts.all():
        expect(chart).to_be_in_viewport(ratio=0.99)
    expect(charts.last).to_contain_text("<b>oak</b>")
    assert_no_exception(page)


def test_the_address_follows_the_controls_and_shows_a_classmate_the_same(page, new_page, classroom):
    open_app(page, classroom)
    move(page, "Rows", "ArrowRight")
    expect(takeaway(page)).to_contain_text("of 45 rows")
    page.get_by_role("button", name="Draw a new sample").click()
    expect(page.get_by_role("button", name="Draw a new sample (2)")).to_be_visible()
    wait_idle(page)
    assert link_of(page).items() >= {"lesson": "masking", "rows": "45", "sample": "2"}.items()
    classmate = new_page(viewport=PROJECTOR, color_scheme="dark")
    open_app(classmate, page.url)
    assert takeaway(classmate).inner_text() == takeaway(page).inner_text()

    page.get_by_text("6 · Categories").click()
    expect(takeaway(page)).to_contain_text("of 90 people")
    page.go_back()
    expect(takeaway(page)).to_contain_text("of 45 rows")
    expect(page.get_by_role("slider", name="Rows")).to_have_value("45")


def test_a_lesson_opens_its_data_and_is_still_there_afterwards(page, classroom):
    open_app(page, f"{classroom}?lesson=masking&rows=60&sample=2")
    page.get_by_role("button", name="Analyse this sample").click()
    expect(page).to_have_url(re.compile("/results$"))
    expect(page.get_by_text("Masking, sample 2").first).to_be_visible()
    go_to(page, "Classroom")
    expect(takeaway(page)).to_contain_text("of 60 rows")
    expect(page.get_by_role("slider", name="Rows")).to_have_value("60")
    assert link_of(page)["sample"] == "2"


def test_the_film_plays_to_the_loss_in_the_takeaway(page, classroom):
    open_app(page, f"{classroom}?lesson=steps&rows=42")
    n_steps, last_loss = re.search(r"In (\d+) steps.* to (\d+\.\d)", takeaway(page).inner_text()).groups()
    page.locator(".updatemenu-button", has_text="Play").click()
    expect(page.locator(".textpoint")).to_have_text(re.compile(rf"^Step {n_steps}:.*Loss {last_loss}$"))


def test_moving_alpha_moves_the_rows_and_not_the_axes(page, classroom):
    open_app(page, f"{classroom}?lesson=alpha&alpha=0.6")
    # Streamlit keeps the chart that it has replaced, hidden, until the run ends.
    plane = page.locator(".st-key-plane .js-plotly-plot:visible")

    def place_of_first_row():
        return plane.locator(".point").first.get_attribute("transform")

    axes = "chart => [chart._fullLayout.xaxis.range, chart._fullLayout.yaxis.range].flat()"
    ranges, place = plane.evaluate(axes), place_of_first_row()
    move(page, "Alpha", "ArrowLeft")
    expect(plane).to_contain_text("The plane at alpha 0.55")
    expect(plane.locator(".point").first).not_to_have_attribute("transform", place)
    wait_idle(page)
    assert plane.evaluate(axes) == pytest.approx(ranges)


def test_the_study_downloads_every_fit(page, classroom):
    open_app(page, f"{classroom}?lesson=study&replicates=5&rows=300")
    results = pd.read_csv(io.BytesIO(download(page, page.get_by_role("button", name="Download CSV"))))
    assert len(results) == 75
    tandem = results.query("method == 'Tandem' and within_sd == 0.3")["ari"].median()
    expect(takeaway(page)).to_contain_text(f"tandem {tandem:.2f}")


def test_a_mistyped_link_says_what_is_wrong_and_still_teaches(page, classroom):
    open_app(page, f"{classroom}?lesson=maskin&rows=100000")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("must be one of masking.*21 to 300"))
    expect(takeaway(page)).to_contain_text("of 42 rows")
