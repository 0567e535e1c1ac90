"""A service of Django REST framework for the round trip. Its argument is the port."""

import sys
from wsgiref.simple_server import make_server

import django
from django.conf import settings

settings.configure(
    SECRET_KEY="for-tests",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    INSTALLED_APPS=["django.contrib.contenttypes", "django.contrib.auth", "rest_framework", "drf_spectacular"],
    REST_FRAMEWORK={
        "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
        "DEFAULT_AUTHENTICATION_CLASSES": [],
    },
    SPECTACULAR_SETTINGS={"COMPONENT_SPLIT_REQUEST": True, "SERVE_INCLUDE_SCHEMA": False},
)
django.setup()

# These read the settings when they load.
from django.core.wsgi import get_wsgi_application
from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from drf_spectacular.views import SpectacularAPIView
from rest_framework import generics, serializers


class PhotoSerializer(serializers.Serializer):
    id = serializers.IntegerField(read_only=True)
    title = serializers.CharField()
    size = serializers.ChoiceField(["small", "large"], default="small")
    file = serializers.FileField(write_only=True, required=False)
    content = serializers.CharField(read_only=True, allow_null=True)

    def create(self, data):
        return {**data, "id": 1, "content": data["file"].read().decode() if "file" in data else None}


class Photos(generics.ListCreateAPIView):
    serializer_class = PhotoSerializer

    def get_queryset(self):
        return [{"id": 1, "title": "a", "size": "large", "content": None}]


class Photo(generics.DestroyAPIView):
    serializer_class = PhotoSerializer

    @extend_schema(responses={(200, "image/png"): OpenApiTypes.BINARY})
    def get(self, request, id):
        return HttpResponse(b"\xff\xd8", content_type="image/png")

    def perform_content_negotiation(self, request, force=False):
        return super().perform_content_negotiation(request, force=True)

    def get_object(self):
        return None

    def perform_destroy(self, instance):
        pass


urlpatterns = [
    path("photos/", Photos.as_view()),
    path("photos/<int:id>/", Photo.as_view()),
    path("schema/", SpectacularAPIView.as_view()),
]

make_server("127.0.0.1", int(sys.argv[1]), get_wsgi_application()).serve_forever()
