from docs.write_pages import DOCS, methods, page


def test_the_methods_page_follows_the_records():
    assert (DOCS / "methods.md").read_text("utf-8") == page("methods.md", methods()), "run `make docs`"
