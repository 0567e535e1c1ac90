"""A FastAPI service for the round trip. Its argument is the port."""

import sys
from collections.abc import AsyncIterable
from enum import Enum
from typing import Annotated, Literal

import uvicorn
from fastapi import Body, FastAPI, Form, Query, Response, UploadFile
from fastapi.sse import EventSourceResponse
from pydantic import BaseModel, Field

app = FastAPI()


class Size(str, Enum):
    small = "small"
    large = "large"


class Item(BaseModel):
    id: int
    size: Size
    note: str | None = None
    place: tuple[float, str]


class Cat(BaseModel):
    kind: Literal["cat"]
    lives: int


class Dog(BaseModel):
    kind: Literal["dog"]
    barks: bool


Pet = Annotated[Cat | Dog, Field(discriminator="kind")]


class Png(Response):
    media_type = "image/png"


@app.get("/items/{id}")
def read_item(id: int, size: Size) -> Item:
    return Item(id=id, size=size, place=(1.5, "a"))


@app.get("/sum")
def add_up(terms: Annotated[list[int], Query()]) -> int:
    return sum(terms)


@app.post("/pets")
def add_pet(pet: Annotated[Pet, Body()]) -> Pet:
    return pet


@app.put("/size")
def set_size(size: Annotated[Size, Body()]) -> Size:
    return size


@app.post("/login")
def log_in(user: Annotated[str, Form()]) -> str:
    return user


@app.post("/photos")
async def add_photo(photo: UploadFile, title: Annotated[str, Form()]) -> list[str]:
    return [title, photo.content_type, (await photo.read()).decode()]


@app.get("/photo", response_class=Png)
def get_photo():
    return Png(b"\xff\xd8")


@app.get("/cats", response_class=EventSourceResponse)
async def watch_cats() -> AsyncIterable[Cat]:
    yield Cat(kind="cat", lives=9)


@app.delete("/items/{id}", status_code=204)
def remove_item(id: int) -> None:
    pass


uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]), log_level="warning")
